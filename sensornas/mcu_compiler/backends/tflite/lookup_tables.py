"""Sigmoid and tanh as tables, so that every form of a model gives the interpreter's answer to the last bit."""

from functools import lru_cache

import numpy as np

from sensornas.mcu_compiler.backends.tflite.interpreter import run_tflite
from sensornas.mcu_compiler.backends.tflite.writer import write_tflite
from sensornas.mcu_compiler.graph import Graph, Node, Quantisation
from sensornas.mcu_compiler.graph.operators import Sigmoid, Tanh


@lru_cache(maxsize=1024)
def lookup_table(operator: Sigmoid | Tanh, source: Quantisation) -> tuple[int, ...]:
    """The int8 output for each input, indexed by its byte: 0 to 127, then -128 to -1."""
    graph = Graph((Node("table", operator, (0,)),), ((1, 256), (1, 256)), (source, operator.fixed_output))
    every_byte = np.arange(256, dtype=np.uint8).view(np.int8)
    return tuple(run_tflite(write_tflite(graph), every_byte[None], guarded=False)[0].tolist())
