"""Compiles C for an emulated core, with zig (installed with the package) or the core's gcc."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from elftools.elf.elffile import ELFFile

from sensornas.errors import SensornasError
from sensornas.latency_tables.cores import CORES, Core

Compiler = Literal["zig", "gcc"]

SUPPORT = Path(__file__).parent / "support"
ZIG = (sys.executable, "-m", "ziglang", "cc")
GCC = "arm-none-eabi-gcc"
RISCV_GCC = "riscv64-unknown-elf-gcc"  # which also builds 32-bit code
TIMEOUT_S = 600  # zig builds its own support library at first use


@dataclass(frozen=True)
class ElfSection:
    address: int
    data: bytes


@dataclass(frozen=True)
class Symbol:
    address: int
    size: int
    is_function: bool


@dataclass(frozen=True)
class Program:
    """A linked program. Its sizes include the memory functions and compiler helpers that it calls."""

    core: str
    code: ElfSection
    constants: ElfSection
    variables: ElfSection  # those with an initial value
    zeroed_bytes: int
    symbols: Mapping[str, Symbol]

    @property
    def flash_bytes(self) -> int:
        return len(self.code.data) + len(self.constants.data) + len(self.variables.data)

    @property
    def ram_bytes(self) -> int:
        """Without the stack."""
        return len(self.variables.data) + self.zeroed_bytes


def compile_c(
    sources: Sequence[Path],
    core: str,
    entries: Sequence[str],
    *,
    compiler: Compiler = "zig",
    flags: Sequence[str] = ("-O2",),
) -> Program:
    """Compiles and links, keeping only what the symbols in `entries` reach. The C library is `string.h` alone."""
    with tempfile.TemporaryDirectory() as folder:
        output, script = Path(folder) / "program.elf", Path(folder) / "link.ld"
        script.write_text("".join(f"EXTERN({entry})\n" for entry in entries) + (SUPPORT / "link.ld").read_text())
        command = [*driver(CORES[core], compiler), "-ffunction-sections", "-fdata-sections", f"-I{SUPPORT}", *flags]
        command += [*map(str, sources), str(SUPPORT / "string.c"), "-o", str(output)]
        command += ["-Wl,--gc-sections", "-T", str(script), "-Wl,-e,emulator_return"]
        if compiler == "zig" and "-Os" in flags:
            command.append("-g")  # or zig strips the symbols
        if compiler == "gcc":
            run_compiler([*command, "-lgcc"], folder)
        elif CORES[core].fpu:
            try:  # zig takes seconds to build its helpers at first use, and such a core seldom needs them
                run_compiler([*command, "-nostdlib", "-rtlib=none"], folder)
            except SensornasError as error:
                if "undefined symbol" not in str(error):
                    raise
                run_compiler(command, folder)
        else:
            run_compiler(command, folder)
        program = _read_elf(output.read_bytes(), core)
    if missing := [entry for entry in entries if entry not in program.symbols]:
        raise SensornasError(f"The C does not define {', '.join(missing)}.")
    return program


def run_compiler(command: Sequence[str], scratch: str, *, keep: bool = False) -> None:
    """With `keep`, zig's objects stay in the user's cache for later processes. That suits only our own sources."""
    cache = _global_cache() or scratch
    environment = os.environ | {"ZIG_LOCAL_CACHE_DIR": cache if keep else scratch, "ZIG_GLOBAL_CACHE_DIR": cache}
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=TIMEOUT_S, env=environment
        )
    except subprocess.TimeoutExpired:
        raise SensornasError(f"The C compiler did not finish in {TIMEOUT_S} s.") from None
    if done.returncode:
        raise SensornasError(f"The C did not compile:\n{done.stderr[-4000:]}")


def _global_cache() -> str | None:
    """Where zig keeps the helpers that it builds, or None if the user has no such folder that can be written."""
    try:
        chosen = os.environ.get("ZIG_GLOBAL_CACHE_DIR")
        folder = Path(chosen) if chosen else Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "zig"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # the latter if there is no home at all
        return None
    return str(folder) if os.access(folder, os.W_OK) else None


def gcc_for(core: str) -> str:
    return RISCV_GCC if CORES[core].architecture == "riscv32" else GCC


def driver(core: Core, compiler: Compiler) -> list[str]:
    is_riscv = core.architecture == "riscv32"
    if compiler == "zig":
        target = f"{core.architecture}-freestanding-{'none' if is_riscv else 'eabihf' if core.fpu else 'eabi'}"
        # A firmware is hosted C, in which a four-byte memcpy is one load. zig's default is freestanding.
        plain = ["-fhosted", "-fbuiltin", "-fno-sanitize=undefined", "-fno-stack-protector", "-fomit-frame-pointer"]
        return [*ZIG, "-target", target, f"-mcpu={core.zig_cpu}", *plain]
    if not shutil.which(gcc := gcc_for(core.name)):
        raise SensornasError(f"{gcc} is not on the PATH. Install it (Debian: gcc-{gcc.removesuffix('-gcc')}).")
    if is_riscv:  # Debian's has no C library, and only a freestanding build finds a stdint.h
        return [gcc, f"-march={core.name}", "-mabi=ilp32", "-ffreestanding", "-fbuiltin", "-nostdlib"]
    floats = ["-mfloat-abi=hard", f"-mfpu={core.fpu}"] if core.fpu else []
    return [gcc, "-mthumb", f"-mcpu={core.name}", *floats, "-nostdlib"]


def _read_elf(data: bytes, core: str) -> Program:
    elf = ELFFile(io.BytesIO(data))
    found = {section.name: section for section in elf.iter_sections()}

    def section(name: str) -> ElfSection:
        return ElfSection(found[name]["sh_addr"], found[name].data()) if name in found else ElfSection(0, b"")

    symbols = {}
    for symbol in found[".symtab"].iter_symbols():  # type: ignore[attr-defined]
        kind = symbol["st_info"]["type"]
        if kind in ("STT_FUNC", "STT_OBJECT"):
            is_function = kind == "STT_FUNC"  # its lowest bit marks Thumb code
            symbols[symbol.name] = Symbol(symbol["st_value"] & ~int(is_function), symbol["st_size"], is_function)
    return Program(core, section(".text"), section(".rodata"), section(".data"), len(section(".bss").data), symbols)
