"""Runs a .tflite file in TFLite Micro or, where that has no wheel, on LiteRT's reference kernels."""

import faulthandler
import os
import warnings
from functools import lru_cache
from importlib.util import find_spec

import numpy as np

from sensornas.errors import SensornasError

HAS_TFLITE_MICRO = find_spec("tflite_micro") is not None
INTERPRETER = "TFLite Micro" if HAS_TFLITE_MICRO else "LiteRT reference kernels"

_AMPLE_ARENA_BYTES = 16 << 20


def run_tflite(
    model: bytes,
    inputs: np.ndarray,
    arena_bytes: int = _AMPLE_ARENA_BYTES,
    with_embedding: bool = False,
    *,
    guarded: bool = True,
) -> np.ndarray:
    """int8 (n, ...) to int8 (n, outputs). Raises SensornasError if the model does not load in an arena of that size.

    `with_embedding` adds the model's second output to each row. LiteRT has no arena, so there the size is not checked.
    The guard costs a fork, which takes far longer than a small model. Without it, a model that cannot load may crash
    the process.
    """
    if not HAS_TFLITE_MICRO:
        return run_litert(model, inputs, with_embedding)
    from tflite_micro.python.tflite_micro import runtime

    if guarded:
        _check_runs(model, arena_bytes)
    interpreter = runtime.Interpreter.from_bytes(model, arena_size=arena_bytes)
    shape = interpreter.get_input_details(0)["shape"]
    indices = range(1 + with_embedding)
    size = sum(np.prod(interpreter.get_output_details(index)["shape"]) for index in indices)
    outputs = np.empty((len(inputs), size), np.int8)
    for row, window in zip(outputs, inputs, strict=True):
        interpreter.set_input(np.ascontiguousarray(window).reshape(shape), 0)
        interpreter.invoke()
        row[:] = np.concatenate([interpreter.get_output(index).ravel() for index in indices])
    return outputs


def run_litert(model: bytes, inputs: np.ndarray, with_embedding: bool = False) -> np.ndarray:
    """On the reference kernels, which equal TFLite Micro's except that a dense layer may round one step apart."""
    from ai_edge_litert.interpreter import Interpreter, OpResolverType

    interpreter = Interpreter(model_content=model, experimental_op_resolver_type=OpResolverType.BUILTIN_REF)
    interpreter.allocate_tensors()
    source, targets = interpreter.get_input_details()[0], interpreter.get_output_details()[: 1 + with_embedding]
    outputs = np.empty((len(inputs), sum(np.prod(target["shape"]) for target in targets)), np.int8)
    for row, window in zip(outputs, inputs, strict=True):
        interpreter.set_tensor(source["index"], window.reshape(source["shape"]))
        interpreter.invoke()
        row[:] = np.concatenate([interpreter.get_tensor(target["index"]).ravel() for target in targets])
    return outputs


@lru_cache(maxsize=8)  # a bundle runs its one model many times; a failure is not remembered
def _check_runs(model: bytes, arena_bytes: int) -> None:
    if failure := _failure(model, arena_bytes):
        raise SensornasError(f"TFLite Micro cannot run the model in an arena of {arena_bytes} bytes: {failure}")


def _failure(model: bytes, arena_bytes: int) -> str | None:
    """Tries the model in a forked child, since TFLite Micro often crashes on an arena that is too small."""
    import resource

    from tflite_micro.python.tflite_micro import runtime

    read_end, write_end = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # the child needs no other thread
        child = os.fork()
    if child == 0:
        try:
            faulthandler.disable()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.dup2(write_end, 2)
            runtime.Interpreter.from_bytes(model, arena_size=arena_bytes).invoke()
            os._exit(0)
        finally:
            os._exit(1)
    os.close(write_end)
    with os.fdopen(read_end, errors="replace") as pipe:
        message = " ".join(pipe.read().split())
    return (message or "it stopped without a message") if os.waitpid(child, 0)[1] else None
