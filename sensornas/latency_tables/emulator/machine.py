"""Runs a compiled program in unicorn and counts its cycles."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import unicorn

from sensornas.errors import SensornasError
from sensornas.latency_tables.emulator.counter import Counter
from sensornas.latency_tables.emulator.processors import start_engine
from sensornas.latency_tables.emulator.timing import time_block
from sensornas.latency_tables.emulator.toolchain import Program
from sensornas.mcu_compiler.graph.memory_plan import round_up

FLASH_START, FLASH_BYTES = 0x0800_0000, 32 << 20
RAM_START, RAM_BYTES = 0x2000_0000, 32 << 20
STACK_END, STACK_BYTES = 0x3000_0000, 256 << 10  # nothing is mapped below it, so an overflow is a fault

_PAINT = 0xA5C3_96E1


@dataclass(frozen=True)
class Execution:
    """One call. `cycles` has no wait states: a target's calibration adds those, from `flash_loads`."""

    result: int  # signed
    cycles: int
    flash_loads: int
    instructions: int
    stack_bytes: int
    profile: Mapping[str, int]  # cycles spent in each function itself


class Machine:
    """A core with a program loaded. Memory keeps its contents from call to call."""

    def __init__(self, program: Program) -> None:
        self.program = program
        engine, self._processor = start_engine(program.core)
        self._engine = engine
        code_bytes = round_up(len(program.code.data) + 4, 4096)
        engine.mem_map(program.code.address, code_bytes, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        engine.mem_write(program.code.address, program.code.data)
        for start, size in ((RAM_START, RAM_BYTES), (STACK_END - STACK_BYTES, STACK_BYTES)):
            engine.mem_map(start, size, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        engine.mem_write(RAM_START, program.variables.data)
        self._flash = np.zeros(FLASH_BYTES, np.uint8)
        self._counter = Counter(engine, program.code, self._flash, FLASH_START)
        self.write(FLASH_START, program.constants.data)
        self._functions = sorted((s.address, name) for name, s in program.symbols.items() if s.is_function)
        self.free_all()

    def address(self, symbol: str) -> int:
        return self.program.symbols[symbol].address

    def place(self, data: bytes, *, flash: bool = False) -> int:
        """Copies data to unused RAM or flash, and returns its address, a multiple of 16."""
        start = FLASH_START if flash else RAM_START
        address = round_up(self._free[start], 16)
        if address + len(data) > start + (FLASH_BYTES if flash else RAM_BYTES):
            raise SensornasError(f"The emulated core's {'flash' if flash else 'RAM'} is full.")
        self._free[start] = address + len(data)
        self.write(address, data)
        return address

    def free_all(self) -> None:
        """Frees everything that `place` handed out."""
        padding = 256  # for the alignment of the zeroed variables
        self._free = {
            FLASH_START: FLASH_START + len(self.program.constants.data),
            RAM_START: RAM_START + self.program.ram_bytes + padding,
        }

    def write(self, address: int, data: bytes) -> None:
        if 0 <= (offset := address - FLASH_START) < FLASH_BYTES:
            self._flash[offset : offset + len(data)] = np.frombuffer(data, np.uint8)
        else:
            self._engine.mem_write(address, data)

    def read(self, address: int, size: int) -> bytes:
        if 0 <= (offset := address - FLASH_START) < FLASH_BYTES:
            return self._flash[offset : offset + size].tobytes()
        return bytes(self._engine.mem_read(address, size))

    def read_text(self, address: int) -> str:
        """A string that ends in a zero byte."""
        data = bytearray()
        while (byte := self.read(address + len(data), 1)) != b"\0":
            data += byte
        return data.decode(errors="replace")

    def intercept(self, function: str, handler: Callable[[int], int | None]) -> None:
        """Has `handler` stand in for a function that is not inlined: it gets the first argument and gives the result.

        Call this before the first `call`. With `so_far`, a handler can play a cycle counter.
        """

        processor = self._processor

        def hook(engine: unicorn.Uc, *_: object) -> None:
            first = processor.arguments[0]
            engine.reg_write(first, (handler(engine.reg_read(first)) or 0) & 0xFFFF_FFFF)
            engine.reg_write(processor.program_counter, engine.reg_read(processor.return_address))

        self._engine.hook_add(unicorn.UC_HOOK_CODE, hook, begin=self.address(function), end=self.address(function))

    def call(self, function: str, *arguments: int, max_instructions: int = 1_000_000_000) -> Execution:
        """Calls a function of integers and pointers. A fault, or running past about `max_instructions`, is an error."""
        engine, processor, finish = self._engine, self._processor, self.address("emulator_return")
        words = np.array([argument & 0xFFFF_FFFF for argument in arguments], np.uint32)
        stacked = words[len(processor.arguments) :]
        top = STACK_END - round_up(stacked.nbytes, 16)
        engine.mem_write(STACK_END - STACK_BYTES, np.full(STACK_BYTES // 4, _PAINT, np.uint32).tobytes())
        if len(stacked):
            engine.mem_write(top, stacked.tobytes())
        for register, word in zip(processor.arguments, words, strict=False):
            engine.reg_write(register, int(word))
        engine.reg_write(processor.stack_pointer, top)
        engine.reg_write(processor.return_address, finish | processor.code_bit)
        self._counter.reset(2 * max_instructions)
        try:
            engine.emu_start(self.address(function) | processor.code_bit, finish)
        except unicorn.UcError as error:
            where = self._function_at(engine.reg_read(processor.program_counter))
            raise SensornasError(
                f"{function} faulted on the emulated {self.program.core}, in {where}: {error}"
            ) from None
        if engine.reg_read(processor.program_counter) != finish:
            raise SensornasError(f"{function} did not return within {max_instructions:,} instructions.")
        return self.so_far(top)

    def so_far(self, stack_top: int = STACK_END) -> Execution:
        """The counts of the call under way, or of the last one."""
        code, core, blocks = self.program.code, self.program.core, self._counter.blocks
        instructions, flash_loads = 0, self._counter.state.flash_loads
        profile: dict[str, int] = defaultdict(int)
        for index in np.flatnonzero(blocks[:, 0]).tolist():
            runs, jumps, size = blocks[index].tolist()
            timing = time_block(code.data[2 * index : 2 * index + size], core)
            profile[self._function_at(code.address + 2 * index)] += runs * timing.cycles + jumps * timing.jump_cycles
            instructions += runs * timing.instructions
            flash_loads += runs * timing.literal_loads
        stack = np.frombuffer(self.read(STACK_END - STACK_BYTES, STACK_BYTES), np.uint32)
        touched = np.flatnonzero(stack != _PAINT)
        stack_bytes = stack_top - (STACK_END - STACK_BYTES + 4 * int(touched[0])) if len(touched) else 0
        result = (self._engine.reg_read(self._processor.arguments[0]) ^ 0x8000_0000) - 0x8000_0000
        return Execution(result, sum(profile.values()), flash_loads, instructions, stack_bytes, dict(profile))

    def _function_at(self, address: int) -> str:
        return self._functions[bisect_right(self._functions, address, key=lambda entry: entry[0]) - 1][1]
