"""The .tflite writer, its size bound and the interpreters, against each other and against float numpy."""

from dataclasses import replace

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from sensornas.errors import SensornasError
from sensornas.latency_tables.cost import tflm_arena_bytes
from sensornas.mcu_compiler.backends.tflite import interpreter
from sensornas.mcu_compiler.backends.tflite.interpreter import HAS_TFLITE_MICRO, run_litert, run_tflite
from sensornas.mcu_compiler.backends.tflite.reader import read_tflite
from sensornas.mcu_compiler.backends.tflite.size import tflite_bytes
from sensornas.mcu_compiler.backends.tflite.writer import write_tflite
from sensornas.mcu_compiler.graph import Graph, GraphBuilder
from sensornas.mcu_compiler.graph import operators as ops
from testkit import float_kernels
from testkit.random_graphs import OPERATORS, random_graph, random_inputs, random_model, with_random_weights
from tests.mcu_compiler.backends.reference import tflite_outputs

needs_tflite_micro = pytest.mark.skipif(not HAS_TFLITE_MICRO, reason="tflite-micro has no wheel for this platform")


def run_float(graph, inputs):
    """Real arithmetic, rounded to int8 after each node."""
    tensors = [inputs.astype(float)]
    for node, output in zip(graph.nodes, graph.quantisation[1:], strict=True):
        steps = [graph.quantisation[tensor] for tensor in node.inputs]
        real = [q.scale * (tensors[tensor] - q.zero_point) for tensor, q in zip(node.inputs, steps, strict=True)]
        weights = bias = None
        if node.weights:
            weights = float_kernels.real_weights(node.operator, node.weights.values, node.weights.scales)
            bias = node.weights.bias * node.weights.scales * steps[0].scale
        result = float_kernels.apply(node.operator, real, weights, bias)
        tensors.append((np.rint(result / output.scale) + output.zero_point).clip(-128, 127))
    return tensors[-1].reshape(len(inputs), -1)


def recurrent_shapes(steps=20):
    builder = GraphBuilder((1, 1, steps, 32))
    state = builder.add("first", ops.Slice(axis=2, start=0, size=1), 0)
    for step in range(1, steps):
        sample = builder.add("sample", ops.Slice(axis=2, start=step, size=1), 0)
        builder.add("sum", ops.Add(), sample, builder.add("cell", ops.Dense(units=32), state))
        state = builder.add("state", ops.Tanh())
    return builder.build()


def test_the_random_graphs_cover_every_operator():
    defined = {kind for kind in vars(ops).values() if isinstance(kind, type) and issubclass(kind, ops.Operator)}
    assert set(OPERATORS) == defined - {ops.Operator, ops.Sliding, ops.Forest}  # which TFLite lacks


@pytest.mark.parametrize("kind", OPERATORS, ids=lambda kind: kind.__name__)
def test_each_operator_means_the_same_in_both_interpreters_and_in_float(kind):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        graph = random_graph(rng, [kind], steps=1)
        model, inputs = write_tflite(graph), random_inputs(rng, graph)
        outputs = run_tflite(model, inputs, guarded=False).astype(int)
        assert np.abs(outputs - run_litert(model, inputs)).max() <= (kind is ops.Dense)
        # A convolution before the operator may round a step apart, which the operator can magnify.
        error = np.abs(outputs - run_float(graph, inputs))
        assert error.max() <= 1 if len(graph.nodes) == 1 else np.quantile(error, 0.98) <= 1


def test_random_graphs_are_seeded_and_keep_their_activations_alive():
    assert len({write_tflite(random_graph(np.random.default_rng(3))) for _ in range(2)}) == 1
    levels = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        graph = random_graph(rng, extreme=False)
        levels.append(len(np.unique(tflite_outputs(graph, random_inputs(rng, graph)), axis=0)))
    assert np.mean(np.array(levels) >= 5) >= 0.85


def test_the_size_bound_is_above_the_file_and_close_to_it():
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, steps=int(rng.integers(1, 20))) for _ in range(100)]
    for graph in [*graphs, with_random_weights(recurrent_shapes(), rng)]:
        shapes_only = Graph(tuple(replace(node, weights=None) for node in graph.nodes), graph.shapes)
        size = len(write_tflite(graph))
        assert size <= tflite_bytes(shapes_only) <= 1.15 * size + 200


def test_shared_weights_are_stored_once_and_every_buffer_is_aligned():
    graph = with_random_weights(recurrent_shapes(), np.random.default_rng(0))
    data = write_tflite(graph)
    assert data.count(graph.nodes[2].weights.values.tobytes()) == 1
    model, start = schema.Model.GetRootAs(data), np.frombuffer(data, "u1").ctypes.data
    offsets = [model.Buffers(index).DataAsNumpy().ctypes.data - start for index in range(1, model.BuffersLength())]
    assert {offset % 16 for offset in offsets} == {0}


def test_a_graph_without_weights_is_refused():
    with pytest.raises(ValueError, match="shapes only"):
        write_tflite(recurrent_shapes())


@needs_tflite_micro
def test_too_small_an_arena_is_an_error_and_prints_nothing(capfd):
    rng = np.random.default_rng(1)
    graph = random_graph(rng)
    model, inputs = write_tflite(graph), random_inputs(rng, graph)
    for arena_bytes in (16, 256, 768):
        with pytest.raises(SensornasError, match=f"arena of {arena_bytes} bytes"):
            run_tflite(model, inputs, arena_bytes)
    assert capfd.readouterr() == ("", "")


def test_litert_stands_in_where_tflite_micro_is_absent(monkeypatch):
    rng = np.random.default_rng(2)
    graph = random_graph(rng, [ops.Conv, ops.Add, ops.MaxPool])
    model, inputs = write_tflite(graph), random_inputs(rng, graph)
    expected = run_tflite(model, inputs)
    monkeypatch.setattr(interpreter, "HAS_TFLITE_MICRO", False)
    assert np.array_equal(run_tflite(model, inputs, 16), expected)


def stored_operators(graph):
    """Each operator's name and version, read with the schema alone."""
    model = schema.ModelT.InitFromPackedBuf(write_tflite(graph))
    names = {code: name for name, code in vars(schema.BuiltinOperator).items()}
    for operator in model.subgraphs[0].operators:
        code = model.operatorCodes[operator.opcodeIndex]
        yield names[code.builtinCode], code.version


@pytest.mark.parametrize(("depth", "name"), [(8, "CONV_2D"), (6, "FULLY_CONNECTED")])
def test_no_dense_layer_takes_the_path_that_halts_tflite_micro_with_cmsis_nn(depth, name):
    builder = GraphBuilder((1, 3, 5, depth))
    builder.add("rows", ops.Dense(units=8))
    builder.add("whole", ops.Dense(units=4, flatten=True))
    graph = with_random_weights(builder.build(), np.random.default_rng(0))
    assert [stored for stored, _ in stored_operators(graph)] == [name, "FULLY_CONNECTED"]


def test_a_dense_layer_on_three_axes_that_would_halt_is_refused():
    builder = GraphBuilder((1, 5, 8))
    builder.add("rows", ops.Dense(units=8))
    with pytest.raises(ValueError, match="would halt"):
        write_tflite(with_random_weights(builder.build(), np.random.default_rng(0)))


@pytest.mark.parametrize(("output_scale", "version"), [(0.26, 2), (0.25, 3), (0.1, 3)])
def test_a_product_that_scales_up_asks_for_version_3(output_scale, version):
    builder = GraphBuilder((1, 4))
    builder.add("square", ops.Multiply(), 0, 0)
    graph = replace(builder.build(), quantisation=(ops.Quantisation(0.5, 0), ops.Quantisation(output_scale, 0)))
    assert next(stored_operators(graph)) == ("MUL", version)


def test_an_embedding_is_a_second_output_that_fits_the_arena():
    rng = np.random.default_rng(0)
    for _ in range(8):
        graph = random_model(rng).graph
        inputs, tensor = random_inputs(rng, graph, 2), int(rng.integers(len(graph.shapes)))
        both = replace(graph, embedding=tensor)
        cut = replace(graph, nodes=graph.nodes[:tensor], shapes=graph.shapes[: tensor + 1])
        cut = replace(cut, quantisation=graph.quantisation[: tensor + 1])
        embeddings = tflite_outputs(cut, inputs) if tensor else inputs.reshape(2, -1)
        file = write_tflite(both)
        rows = run_tflite(file, inputs, tflm_arena_bytes(both), with_embedding=True)
        np.testing.assert_array_equal(rows, np.hstack([tflite_outputs(graph, inputs), embeddings]))
        assert len(file) <= tflite_bytes(both)
        assert read_tflite(file).embedding == tensor
