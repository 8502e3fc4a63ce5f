"""Preprocessing as ONNX nodes. Without a stage each float32 step is preprocess.py's, so the results are equal."""

from math import prod

from sensornas.mcu_compiler.backends.onnx.builder import OnnxBuilder
from sensornas.mcu_compiler.backends.onnx.stages import add_plog2, add_stage
from sensornas.mcu_compiler.graph.front_end import Z_LIMIT
from sensornas.mcu_compiler.graph.model import Preprocessing
from sensornas.mcu_compiler.graph.preprocess import INPUT_LIMIT


def add_preprocessing(builder: OnnxBuilder, preprocessing: Preprocessing, windows: str) -> str:
    """Returns whole numbers in float32, (N, *output_shape)."""
    node, columns = builder.node, preprocessing.columns
    if preprocessing.joined:
        rows = [
            builder.reshape(add_preprocessing(builder, part, windows), (1, 1, prod(part.output_shape)))
            for part in preprocessing.parts
        ]
        return node("Concat", *rows, axis=2)
    z = node("Gather", windows, builder.indices(*(column.channel for column in columns)), axis=2)
    if preprocessing.stage:
        z = _decimate(builder, preprocessing, node("Clip", _scale(builder, preprocessing, z), -Z_LIMIT, Z_LIMIT))
        z = add_stage(builder, preprocessing.stage, z, preprocessing.window // preprocessing.decimation)
    else:
        z = _scale(builder, preprocessing, _decimate(builder, preprocessing, z))
        if any(column.companded for column in columns):
            logarithm = add_plog2(builder, node("Add", node("Abs", z), 1))
            companded = node("Mul", node("Mul", node("Sign", z), logarithm), [column.log_gain for column in columns])
            z = node("Where", builder.constant([column.companded for column in columns], "bool"), companded, z)
    return node("Round", node("Clip", z, -INPUT_LIMIT, INPUT_LIMIT))


def _scale(builder: OnnxBuilder, preprocessing: Preprocessing, x: str) -> str:
    """NaN, which alone is unequal to itself, gives 0. Some importers lack IsNaN."""
    node, columns = builder.node, preprocessing.columns
    z = node("Mul", node("Sub", x, [column.offset for column in columns]), [column.gain for column in columns])
    return node("Where", node("Equal", z, z), z, 0)


def _decimate(builder: OnnxBuilder, preprocessing: Preprocessing, x: str) -> str:
    if (factor := preprocessing.decimation) == 1:
        return x
    end = preprocessing.window // factor * factor
    total, *phases = (builder.slice(x, 1, phase, end, factor) for phase in range(factor))
    for phase in phases:
        total = builder.node("Add", total, phase)
    return builder.node("Mul", total, 1 / factor)
