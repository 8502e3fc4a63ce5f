import json
from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest

from sensornas.mcu_compiler.backends.onnx import write_model_onnx, write_preprocess_onnx
from sensornas.mcu_compiler.backends.onnx.builder import OnnxBuilder, Port
from sensornas.mcu_compiler.backends.onnx.network import add_network
from sensornas.mcu_compiler.backends.tflite.interpreter import HAS_TFLITE_MICRO
from sensornas.mcu_compiler.graph.model import Column, Preprocessing
from sensornas.mcu_compiler.graph.preprocess import plog2, preprocess
from testkit.random_graphs import OPERATORS, random_graph, random_inputs, random_model
from tests.mcu_compiler.backends.reference import tflite_outputs


def run_onnx(data, inputs):
    onnx.checker.check_model(data, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    runner = onnxruntime.InferenceSession(data, options, providers=["CPUExecutionProvider"])
    return runner.run(None, {runner.get_inputs()[0].name: inputs})[0]


def windows_like(model, rng, count):
    shape = (count, *model.examples.shape[1:])
    return rng.normal(model.examples.mean(axis=(0, 1)), model.examples.std(axis=(0, 1)), shape).astype(np.float32)


def test_preprocessing_follows_its_definition():
    columns = (Column(1, offset=1.0, gain=2.0), Column(0, companded=True, log_gain=10.0))
    windows = np.array([[[2, 2], [4, 2.5], [-5, 900], [-5, 0], [np.nan, -np.inf], [0, 0], [7, 7]]], np.float32)
    result = preprocess(Preprocessing(7, 2, columns, decimation=2), windows)
    assert result.dtype == np.int8
    assert result.tolist() == [[[2, 20], [127, -25], [-127, 0]]]
    values = np.geomspace(1, 1e30, 1000, dtype=np.float32)
    assert np.abs(plog2(values) - np.log2(values)).max() < 0.087


def test_preprocess_onnx_gives_exactly_the_int8_input():
    awkward = np.array([np.nan, np.inf, -np.inf, 3e38, -3e38, 0, 1e-40], np.float32)
    for seed in range(15):
        rng = np.random.default_rng(seed)
        model = random_model(rng)
        windows = windows_like(model, rng, 300)
        windows[0] = rng.choice(awkward, windows.shape[1:])
        result = run_onnx(write_preprocess_onnx(model), windows)
        assert (result.dtype, result.shape) == (np.int8, (300, *model.graph.shapes[0][1:]))
        assert np.array_equal(result[:, 0], preprocess(model.preprocessing, windows))


def test_companding_is_exact_beside_powers_of_two():
    model = random_model(np.random.default_rng(0))
    # A log_gain of a half puts each odd power of two on a rounding boundary.
    columns = tuple(Column(0, companded=True, log_gain=0.5) for _ in model.preprocessing.columns)
    model = replace(model, preprocessing=replace(model.preprocessing, columns=columns, decimation=1))
    model = replace(model, preprocessing=replace(model.preprocessing, window=model.graph.shapes[0][2]))
    powers = (2.0 ** np.arange(1, 128)).astype(np.float32).view(np.int32)
    values = (powers[:, None] + np.arange(-70, 70, dtype=np.int32)).view(np.float32).ravel() - 1
    shape = (len(values), model.preprocessing.window, model.preprocessing.channels)
    windows = np.broadcast_to(values[:, None, None], shape).copy()
    assert np.array_equal(
        run_onnx(write_preprocess_onnx(model), windows)[:, 0], preprocess(model.preprocessing, windows)
    )


@pytest.mark.parametrize("kind", OPERATORS, ids=lambda kind: kind.__name__)
def test_each_operator_follows_the_int8_kernel(kind):
    errors = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        graph, builder = random_graph(rng, [kind], steps=1), OnnxBuilder()
        source, output = Port("x", "float32", graph.shapes[0][1:]), Port("y", "float32", graph.shapes[-1][1:])
        data = builder.finish("network", source, {output: add_network(builder, graph, "x")[0]}, {})
        inputs = random_inputs(rng, graph)
        result = run_onnx(data, inputs.astype(np.float32))
        assert result.shape[1:] == graph.shapes[-1][1:]
        errors += np.abs(result.ravel() - tflite_outputs(graph, inputs).ravel()).tolist()
    assert max(errors) <= 1
    assert np.mean(errors) <= (0.002 if HAS_TFLITE_MICRO else 0.02)


def test_model_onnx_gives_probabilities_that_rank_as_the_tflite_file_does():
    for seed in range(15):
        rng = np.random.default_rng(seed)
        model = random_model(rng)
        windows = windows_like(model, rng, 100)
        probabilities = run_onnx(write_model_onnx(model), windows)
        scores = tflite_outputs(model.graph, preprocess(model.preprocessing, windows))
        assert np.allclose(probabilities.sum(axis=1), 1)
        assert np.abs(probabilities - (scores + 128.0) / 256).mean() < 0.003
        assert np.mean(probabilities.argmax(axis=1) == scores.argmax(axis=1)) >= 0.98


def test_the_file_carries_its_labels():
    model = random_model(np.random.default_rng(0))
    model = replace(model, labels=('"Gehen" \\ 走る', *model.labels[1:]))
    metadata = {entry.key: entry.value for entry in onnx.load_from_string(write_model_onnx(model)).metadata_props}
    assert tuple(json.loads(metadata["labels"])) == model.labels
