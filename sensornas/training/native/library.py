"""Compiles the kernels for this machine's processor, once in each process."""

import ctypes
import tempfile
from ctypes import c_float, c_long, c_void_p
from functools import cache
from pathlib import Path

from torch import Tensor

from sensornas.errors import SensornasError
from sensornas.latency_tables.emulator.toolchain import ZIG, run_compiler

FLAGS = ("-O2", "-ffp-contract=fast", "-fno-math-errno", "-fno-builtin", "-fno-sanitize=undefined", "-Wno-psabi")
ALONE = ("-shared", "-fPIC", "-nostdlib", "-rtlib=none", "-fno-stack-protector", "-fno-stack-check")
ARGUMENTS: dict[str, list[type]] = {
    "adamw_step": [*[c_void_p] * 4, c_long, *[c_float] * 6],
    "convolution_kept_bytes": [c_void_p],
    "convolution_work_bytes": [c_void_p],
    "convolution_forward": [*[c_void_p] * 9, c_long, c_float, c_float, c_void_p],
    "convolution_backward": [*[c_void_p] * 4, c_long, *[c_void_p] * 5],
    "scale_windows": [c_void_p, *[c_long] * 7, c_void_p, c_void_p, c_float, c_void_p],
}


@cache
def library(cpu: str = "native") -> ctypes.CDLL:
    sources = sorted(map(str, Path(__file__).parent.glob("*.c")))
    with tempfile.TemporaryDirectory(prefix="sensornas-") as folder:
        path = Path(folder) / "kernels.so"
        run_compiler([*ZIG, f"-mcpu={cpu}", *FLAGS, *ALONE, *sources, "-o", str(path)], folder, keep=True)
        try:
            loaded = ctypes.CDLL(str(path))
        except OSError as error:
            advice = "Set TMPDIR to a folder from which programs may run."
            raise SensornasError(f"The training kernels cannot be loaded: {error}. {advice}") from error
    for name, arguments in ARGUMENTS.items():
        getattr(loaded, name).argtypes, getattr(loaded, name).restype = arguments, c_long
    return loaded


def address(tensor: Tensor | None) -> int | None:
    return None if tensor is None else tensor.data_ptr()
