"""model_int8.onnx in ONNX Runtime, against the .tflite file in its interpreter."""

import numpy as np
import onnx
import onnxruntime
import pytest

from sensornas.mcu_compiler.backends.onnx import write_int8_onnx, write_preprocess_onnx
from sensornas.mcu_compiler.backends.onnx.builder import OnnxBuilder, Port
from sensornas.mcu_compiler.backends.onnx.qdq import add_qdq_network
from sensornas.mcu_compiler.graph import operators as ops
from testkit.random_graphs import OPERATORS, random_graph, random_inputs, random_model
from tests.mcu_compiler.backends.reference import tflite_outputs

LEVELS = onnxruntime.GraphOptimizationLevel


def run_onnx(data, inputs, level=LEVELS.ORT_ENABLE_ALL):
    onnx.checker.check_model(data, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.graph_optimization_level = 1, level
    options.add_session_config_entry("session.x64quantprecision", "1")  # or sums saturate on processors without VNNI
    session = onnxruntime.InferenceSession(data, options, providers=["CPUExecutionProvider"])
    return session.run(None, {session.get_inputs()[0].name: inputs})[0]


def qdq_file(graph):
    builder = OnnxBuilder()
    source, output = Port("x", "int8", graph.shapes[0][1:]), Port("y", "int8", graph.shapes[-1][1:])
    return builder.finish("network", source, {output: add_qdq_network(builder, graph, "x")[0]}, {})


@pytest.mark.parametrize("kind", OPERATORS, ids=lambda kind: kind.__name__)
def test_each_operator_is_within_a_step_of_the_int8_kernel_in_either_order_of_axes(kind):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        graph = random_graph(rng, [kind, ops.MaxPool], steps=1 + seed % 2, extreme=False)
        inputs = random_inputs(rng, graph)
        result = run_onnx(qdq_file(graph), inputs, LEVELS.ORT_DISABLE_ALL)
        assert result.shape[1:] == graph.shapes[-1][1:]
        errors = np.abs(result.ravel().astype(int) - tflite_outputs(graph, inputs).ravel())
        # An earlier layer may round a step apart, which a later one can magnify.
        assert errors.max() <= 1 if len(graph.nodes) == 1 else np.quantile(errors, 0.95) <= 1


@pytest.mark.parametrize("level", [LEVELS.ORT_DISABLE_ALL, LEVELS.ORT_ENABLE_ALL], ids=["as written", "fused"])
def test_the_file_takes_what_preprocess_onnx_gives_and_ranks_as_the_tflite_file_does(level):
    agreed, errors = [], []
    for seed in range(15):
        rng = np.random.default_rng(seed)
        model = random_model(rng)
        spread = model.examples.mean(axis=(0, 1)), model.examples.std(axis=(0, 1))
        windows = rng.normal(*spread, (50, *model.examples.shape[1:])).astype(np.float32)
        inputs = run_onnx(write_preprocess_onnx(model), windows)
        result, scores = run_onnx(write_int8_onnx(model), inputs, level), tflite_outputs(model.graph, inputs)
        agreed.append(np.mean(result.argmax(axis=1) == scores.argmax(axis=1)))
        errors.append(np.abs(result.astype(int) - scores).mean())
    assert np.mean(agreed) >= 0.98 and max(errors) < 2


def test_every_operator_stands_between_dequantising_and_quantising_and_weights_are_int8():
    for seed in range(15):
        graph = onnx.load_from_string(write_int8_onnx(random_model(np.random.default_rng(seed)))).graph
        makers = {node.output[0]: node for node in graph.node}
        constants = {tensor.name: tensor for tensor in graph.initializer}
        for node in graph.node:
            if node.op_type in ("QuantizeLinear", "DequantizeLinear", "Relu", "Identity"):
                continue
            assert {makers[name].op_type for name in node.input if name in makers} == {"DequantizeLinear"}
            assert {user.op_type for user in graph.node if node.output[0] in user.input} <= {"QuantizeLinear", "Relu"}
            if node.op_type in ("Conv", "Gemm"):
                types = [constants[makers[name].input[0]].data_type for name in node.input[1:]]
                assert types == [onnx.TensorProto.INT8, onnx.TensorProto.INT32]
