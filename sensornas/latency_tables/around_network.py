"""What the code before and after a network costs: the preprocessing, and the answer."""

from sensornas.latency_tables.cores import CORES
from sensornas.latency_tables.stages import stage_price, stage_table
from sensornas.latency_tables.targets import Target
from sensornas.mcu_compiler.backends.c.answer_sizes import AnswerSizes
from sensornas.mcu_compiler.graph.model import Preprocessing

_PREPROCESS_CODE_BYTES = 480
_SOFT_FLOAT_CODE_BYTES = 2_000
_FLOAT_DIVISION_CODE_BYTES = 1_000  # with comparisons
_COLUMN_BYTES = 20
_CALLERS_STACK_BYTES = 96  # above a stage


def preprocessing_cycles(preprocessing: Preprocessing, target: Target) -> int:
    if preprocessing.joined:
        return sum(preprocessing_cycles(part, target) for part in preprocessing.parts)
    if not preprocessing.stage:
        return round(target.tables["c"].price(preprocessing)[0])
    stage = stage_price(preprocessing, target.table_core)
    return round(target.board_cycles(stage.core_cycles, stage.flash_loads))


def preprocessing_flash(preprocessing: Preprocessing, target: Target) -> int:
    if preprocessing.joined:
        return sum(preprocessing_flash(part, target) for part in preprocessing.parts)
    if preprocessing.stage:
        return stage_price(preprocessing, target.table_core).flash_bytes
    floats = 0 if CORES[target.table_core].fpu else _SOFT_FLOAT_CODE_BYTES
    return _PREPROCESS_CODE_BYTES + _COLUMN_BYTES * len(preprocessing.columns) + floats


def answer_cycles(sizes: AnswerSizes, target: Target) -> int:
    return round(target.board_cycles(*stage_table(target.table_core).run(sizes.counts)))


def answer_flash(sizes: AnswerSizes, preprocessing: Preprocessing, target: Target) -> int:
    """Software floats are mostly there already, unless the front end is a stage."""
    if not sizes.uses_floats or CORES[target.table_core].fpu:
        return sizes.flash_bytes
    return sizes.flash_bytes + _FLOAT_DIVISION_CODE_BYTES + _SOFT_FLOAT_CODE_BYTES * bool(preprocessing.stage)


def stack_bytes(network_bytes: int, preprocessing: Preprocessing, target: Target) -> int:
    stage_bytes = stage_table(target.table_core).stack_bytes + _CALLERS_STACK_BYTES
    return max(network_bytes, stage_bytes) if preprocessing.parts[-1].stage else network_bytes
