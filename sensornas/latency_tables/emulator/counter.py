"""Counts how often each basic block runs, and the loads from flash, with the native hooks of `support/counter.c`."""

import ctypes
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import unicorn
from unicorn.unicorn_py3.unicorn import uclib

from sensornas.latency_tables.emulator.toolchain import SUPPORT, ZIG, ElfSection, run_compiler


class _State(ctypes.Structure):
    _fields_ = (
        ("blocks", ctypes.c_void_p),
        ("constants", ctypes.c_void_p),
        ("stop", ctypes.c_void_p),
        ("code_start", ctypes.c_uint64),
        ("halfwords_left", ctypes.c_int64),
        ("flash_loads", ctypes.c_uint64),
        ("last", ctypes.c_void_p),
        ("last_end", ctypes.c_uint64),
    )


class Counter:
    """Hooks an engine, and maps `constants` into it at `constants_address` as flash that counts its loads."""

    def __init__(self, engine: unicorn.Uc, code: ElfSection, constants: np.ndarray, constants_address: int) -> None:
        self.blocks = np.zeros((len(code.data) // 2 + 1, 3), np.uint32)  # runs, jumps, size
        self.state = _State(self.blocks.ctypes.data, constants.ctypes.data, _address(uclib.uc_emu_stop), code.address)
        hooks, state = _hooks(), ctypes.c_void_p(ctypes.addressof(self.state))
        first, last = ctypes.c_uint64(code.address), ctypes.c_uint64(code.address + len(code.data))
        handle = ctypes.c_size_t()
        count, read = ctypes.c_void_p(_address(hooks.count_block)), ctypes.c_void_p(_address(hooks.read_constant))
        for status in (
            uclib.uc_hook_add(engine._uch, ctypes.byref(handle), unicorn.UC_HOOK_BLOCK, count, state, first, last),
            uclib.uc_mmio_map(engine._uch, constants_address, constants.size, read, state, None, None),
        ):
            if status:
                raise unicorn.UcError(status)

    def reset(self, max_halfwords: int) -> None:
        self.blocks[:] = 0
        self.state.halfwords_left, self.state.flash_loads, self.state.last = max_halfwords, 0, None


def _address(function: Any) -> int | None:
    return ctypes.cast(function, ctypes.c_void_p).value


@cache
def _hooks() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        library = str(Path(folder) / "counter.so")
        flags = ("-O2", "-shared", "-nostdlib", "-rtlib=none")
        run_compiler([*ZIG, *flags, str(SUPPORT / "counter.c"), "-o", library], folder, keep=True)
        return ctypes.CDLL(library)
