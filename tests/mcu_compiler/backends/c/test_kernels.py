"""The generated networks give TFLite Micro's outputs, bit for bit, wherever they are built."""

from dataclasses import replace

import numpy as np
import pytest

from sensornas.errors import InputError
from sensornas.mcu_compiler.backends.c.expected import expected_outputs
from sensornas.mcu_compiler.backends.c.source import network_source
from sensornas.mcu_compiler.backends.tflite import interpreter
from sensornas.mcu_compiler.graph import GraphBuilder, Quantisation, Weights
from sensornas.mcu_compiler.graph import operators as ops
from testkit.random_graphs import random_graph, random_inputs, with_random_weights
from tests.mcu_compiler.backends.c.running import C_OPERATORS, needs_tflite_micro, outputs_on_core, outputs_on_host
from tests.mcu_compiler.backends.reference import tflite_outputs

pytestmark = needs_tflite_micro


def single(shape, operator, rng):
    builder = GraphBuilder(shape)
    builder.add("layer", operator)
    return with_random_weights(builder.build(), rng)


def with_numbers(graph, values, multiplier, bias=0):
    """One layer whose sums are scaled by exactly `multiplier`."""
    (node,) = graph.nodes
    old = node.weights
    weights = Weights(
        np.broadcast_to(values, old.values.shape).astype(np.int8),
        np.full_like(old.scales, multiplier),
        np.full_like(old.bias, bias),
    )
    return replace(graph, nodes=(replace(node, weights=weights),), quantisation=(Quantisation(1.0, 0),) * 2)


def edge_graphs(rng):
    conv, depthwise = ops.Conv(kernel=(1, 2), filters=3), ops.DepthwiseConv(kernel=(1, 2))
    # The deepest patch whose sum still fits the mixed accumulator, the first that does not, and one in three parts.
    for channels, weight in ((256, 127), (256, -127), (259, 127), (530, -127)):
        yield with_numbers(single((1, 1, 5, channels), conv, rng), weight, 2**-17)
    # Powers of two make every rounding a tie; from a half up they need the general kernels; the last is zero.
    for multiplier in (2**-2, 2**-3, 0.5, 3.0, 2**-40):
        for operator in (conv, depthwise):
            yield with_numbers(single((1, 1, 21, 3), operator, rng), [1, -1, 1], multiplier, bias=-3)
    yield with_numbers(single((1, 1, 9, 3), conv, rng), 127, 2**-24, bias=-(2**31) + 2**18)
    # A sum that rounds the other way if the input's and the weights' scales are multiplied in float32.
    dense = with_numbers(single((1, 1, 1, 2), ops.Dense(units=1), rng), 0, 0.008156313560903072, bias=24241)
    scales = np.float32([0.01233946904540062, 0.02726009488105774]).tolist()
    yield replace(dense, quantisation=tuple(Quantisation(scale, 0) for scale in scales))
    # Patches as far apart as a load can reach, and further.
    for stride in (39, 41):
        yield single((1, 1, 90, 100), ops.Conv(kernel=(1, 1), stride=(1, stride), filters=3), rng)
    yield single((1, 1, 80, 5), ops.DepthwiseConv(kernel=(1, 70)), rng)
    yield single((1, 9, 4, 3), ops.Conv(kernel=(3, 4), stride=(2, 1), padding="valid", filters=5), rng)
    yield single((1, 9, 1, 6), ops.DepthwiseConv(kernel=(5, 1), stride=(2, 1)), rng)
    yield single((1, 9, 3, 5), ops.MaxPool(kernel=(3, 1), stride=(2, 1)), rng)
    yield single((1, 20, 19, 3), ops.AveragePool(kernel=(20, 19), padding="valid"), rng)
    for scale in (0.002, 0.07, 4.0):
        graph = single((1, 30, 7), ops.Softmax(), rng)
        yield replace(graph, quantisation=(Quantisation(float(np.float32(scale)), 5), graph.quantisation[1]))


def cases(seed, count, edges):
    rng = np.random.default_rng(seed)
    graphs = [random_graph(rng, C_OPERATORS, extreme=index % 2 == 0) for index in range(count)]
    if edges:
        graphs += [*edge_graphs(rng), *(random_graph(rng, [kind], steps=1) for kind in C_OPERATORS)]
    else:
        graphs += [random_graph(rng, [kind], steps=1) for kind in (ops.AveragePool, ops.MaxPool, ops.MatMul, ops.Conv)]
    inputs = [random_inputs(rng, graph, 6) for graph in graphs]
    return graphs, inputs


def assert_exact(graphs, inputs, outputs):
    for graph, batch, output in zip(graphs, inputs, outputs, strict=True):
        expected = tflite_outputs(graph, batch)
        np.testing.assert_array_equal(output, expected, f"{graph.shapes[0]} {[n.operator for n in graph.nodes]}")


def test_exact_on_the_host_under_sanitizers(tmp_path):
    graphs, inputs = cases(0, 8, edges=True)
    assert_exact(graphs, inputs, outputs_on_host(tmp_path, graphs, inputs))


def test_exact_and_without_warnings_from_clang(tmp_path):
    graphs, inputs = cases(1, 6, edges=False)
    assert_exact(graphs, inputs, outputs_on_host(tmp_path, graphs, inputs, compiler="clang", flags=["-O2"]))


@pytest.mark.parametrize(
    ("seed", "core", "compiler", "flags", "edges"),
    [
        (2, "cortex-m4", "zig", ["-O2"], True),
        (3, "cortex-m33", "gcc", ["-O2"], True),
        (4, "cortex-m0plus", "zig", ["-O2"], True),
        (5, "cortex-m4", "gcc", ["-O0"], False),
        (6, "cortex-m4", "gcc", ["-Os", "-DSENSORNAS_PORTABLE"], False),
        (7, "cortex-m33", "zig", ["-Os", "-g", "-fno-omit-frame-pointer"], False),
        (8, "cortex-m0plus", "gcc", ["-O0"], False),
        (10, "cortex-m0plus", "gcc", ["-Os"], False),
        (11, "cortex-m3", "gcc", ["-O0"], False),
        (13, "rv32imc", "zig", ["-O2"], True),
    ],
)
def test_exact_on_each_core(tmp_path, seed, core, compiler, flags, edges):
    graphs, inputs = cases(seed, 6 if edges else 3, edges)
    assert_exact(graphs, inputs, outputs_on_core(tmp_path, graphs, inputs, core, compiler, flags))


@pytest.mark.parametrize("core", ["cortex-m0plus", "cortex-m3", "cortex-m4", "rv32imc"])
def test_exact_for_every_way_into_the_unrolled_loop_and_out_of_four_filters(tmp_path, core):
    rng, builder = np.random.default_rng(15), GraphBuilder((1, 1, 5, 3))
    for index, filters in enumerate((1, 6, 27, 29, 34, 40, 43, 45, 2, 21, 19, 15, 9, 4)):  # each is the next's depth
        builder.add(f"layer {index}", ops.Conv(kernel=(1, 1), filters=filters, relu=index % 3 == 2))
    early = builder.add("early", ops.Concatenate(axis=3), *range(1, 8))
    builder.add("all", ops.Concatenate(axis=3), *range(8, early + 1))
    graphs = [with_random_weights(builder.build(), rng)]
    inputs = [random_inputs(rng, graphs[0], 4)]
    assert_exact(graphs, inputs, outputs_on_core(tmp_path, graphs, inputs, core))


def test_a_weight_outside_the_specification_is_refused():
    graph = single((1, 1, 5, 4), ops.Conv(kernel=(1, 2), filters=3), np.random.default_rng(0))
    with pytest.raises(InputError, match="-127 to 127"):
        network_source(with_numbers(graph, -128, 2**-17))


def test_expected_outputs_are_the_same_where_litert_stands_in(monkeypatch):
    rng = np.random.default_rng(9)
    graphs = [random_graph(rng, [ops.Dense, ops.Dense, ops.Add, ops.Tanh]) for _ in range(10)]
    inputs = [random_inputs(rng, graph, 20) for graph in graphs]
    with monkeypatch.context() as patch:
        patch.setattr(interpreter, "HAS_TFLITE_MICRO", False)
        outputs = [expected_outputs(graph, batch) for graph, batch in zip(graphs, inputs, strict=True)]
    assert_exact(graphs, inputs, outputs)


def test_an_operator_without_a_kernel_is_named():
    with pytest.raises(InputError, match="no Mean operator"):
        network_source(random_graph(np.random.default_rng(0), [ops.Mean], steps=1))
