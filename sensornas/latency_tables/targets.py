"""Targets: a board's facts, calibration and measured formulas. The shipped ones and a user's share one format."""

import json
import re
import tempfile
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError

from sensornas.errors import InputError
from sensornas.latency_tables.cores import CORES
from sensornas.latency_tables.tables import (
    DATA,
    Amount,
    Basis,
    Calibration,
    Formula,
    Runtime,
    Table,
    core_runtimes,
    core_table,
)

FORMAT_VERSION = 2
SHIPPED = DATA / "targets"
NAME_PATTERN = r"[a-z0-9][a-z0-9._-]{0,62}"

_MAX_FILE_BYTES = 1 << 20
_MIN_CLOCK_MHZ, _MAX_CLOCK_MHZ = 0.001, 100_000
_CORES_OF_FORMAT_1 = ("cortex-m0plus", "cortex-m4", "cortex-m33")

Megahertz = Annotated[float, Field(gt=0, le=_MAX_CLOCK_MHZ)]


class _Tables(dict[Runtime, Table]):
    """A target's tables. Asking for one that it lacks is the user's error."""

    def __init__(self, target: str, tables: dict[Runtime, Table]) -> None:
        super().__init__(tables)
        self.target = target

    def __missing__(self, runtime: Runtime) -> Table:
        advice = f"Use the runtime {' or '.join(self)} (--runtime {next(iter(self))})."
        raise InputError(f"The target {self.target} has no prices for the runtime {runtime}. {advice}", "runtime")


@dataclass(frozen=True, kw_only=True)
class Target:
    name: Annotated[str, Field(pattern=f"^{NAME_PATTERN}$")]
    core: Annotated[str, Field(min_length=1, max_length=64)]  # any text; those in CORES can be emulated
    clock_mhz: Megahertz
    ram_bytes: Annotated[int, Field(gt=0, le=1 << 40)]
    flash_bytes: Annotated[int, Field(gt=0, le=1 << 40)]
    flash_wait_cycles: Amount = 2.5  # the flash's wait states over the words that one access fetches
    description: str = ""  # the chip, and where its figures come from
    usual_clocks_mhz: dict[str, Megahertz] = field(default_factory=dict, hash=False)  # by the firmware that sets it
    memory_note: str = ""  # what the usual firmware leaves of the RAM and flash
    active_mw: Amount | None = None  # while it computes at `clock_mhz`, without its sensors or radio
    active_mw_source: str = ""
    generic: bool = False  # a bare core: its clock and memory are placeholders, which a request may exceed
    basis: Basis = "emulated"  # the strongest among its prices
    fit_error: Amount | None = None  # mean, as a fraction, on measurements left out of the fit
    stand_in_core: Literal["cortex-m4", "cortex-m0plus"] = "cortex-m4"  # lends its tables if `core` has none
    uses_stand_in: bool = False  # was fitted to the stand-in's tables, though `core` has some of its own
    calibration: Calibration = field(default_factory=Calibration)
    measured: dict[Runtime, dict[str, Formula]] = field(default_factory=dict, hash=False)

    @property
    def emulated(self) -> bool:
        """Whether code for this target can be run on the emulated core."""
        return self.core in CORES and not self.uses_stand_in

    @property
    def table_core(self) -> str:
        return self.core if self.emulated else self.stand_in_core

    @property
    def runtimes(self) -> tuple[Runtime, ...]:
        """Those that it has prices for. The runtime c is always among them."""
        return core_runtimes(self.table_core)

    @property
    def emulation_basis(self) -> Basis:
        """The basis of a count from the emulated core, once `board_cycles` has scaled it."""
        return "emulated" if self.basis == "emulated" else "calibrated"

    def board_cycles(self, core_cycles: float, flash_loads: float) -> float:
        return self.calibration.cycles(core_cycles, flash_loads)

    def milliseconds(self, cycles: float) -> float:
        return cycles / (1000 * self.clock_mhz)

    @cached_property
    def tables(self) -> dict[Runtime, Table]:
        """For any runtime but those of `runtimes`, a look-up raises an InputError that names the one to use."""
        return _Tables(self.name, {runtime: self._table(runtime) for runtime in self.runtimes})

    def require(self, runtime: Runtime) -> None:
        """Raises that error early, before any work is done."""
        _ = self.tables[runtime]

    @property
    def other_clocks_mhz(self) -> dict[str, float]:
        """The usual clocks that differ from the one assumed."""
        return {firmware: mhz for firmware, mhz in self.usual_clocks_mhz.items() if mhz != self.clock_mhz}

    def clock_note(self) -> str:
        """The clock that latencies assume and the usual alternatives, as sentences to show beside a latency."""
        users: dict[float, list[str]] = {}
        for firmware, clock_mhz in self.other_clocks_mhz.items():
            users.setdefault(clock_mhz, []).append(firmware)
        sentences = [f"Latency assumes a clock of {self.clock_mhz:g} MHz."]
        for clock_mhz, names in users.items():
            share = self.clock_mhz / clock_mhz - 1
            change = f"{abs(share):.0%} {'more' if share > 0 else 'less'} time"
            sentences.append(f"With {' or '.join(names)} this board runs at {clock_mhz:g} MHz, and takes {change}.")
        return " ".join(sentences)

    def summary(self) -> dict[str, Any]:
        """What `sensornas targets --json` prints."""
        names = ["name", "description", "core", "clock_mhz", "ram_bytes", "flash_bytes", "generic", "basis"]
        names += ["fit_error", "usual_clocks_mhz", "memory_note", "active_mw", "active_mw_source"]
        measured = {runtime: sorted(formulas) for runtime, formulas in self.measured.items()}
        derived = {"runtimes": list(self.runtimes), "clock_note": self.clock_note(), "measured_kernels": measured}
        return {name: getattr(self, name) for name in names} | derived

    def to_json(self) -> str:
        document = {"format_version": FORMAT_VERSION} | _adapter().dump_python(self, mode="json")
        return compact_json(document)

    @staticmethod
    def from_json(text: str | bytes, origin: str = "The target") -> "Target":
        try:
            document = json.loads(text)
            version = document["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(f"{origin} is in format {version}, of a later release. Upgrade sensornas.", "target")
            target = _adapter().validate_python(document)
            return _from_format_1(target) if version < 2 else target
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{origin}: {'.'.join(map(str, first['loc']))}: {first['msg']}.", "target") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{origin} is not a target file: that is JSON with a format_version.", "target") from None

    def _table(self, runtime: Runtime) -> Table:
        kernels = core_table(self.table_core, runtime)
        formulas = {name: kernel.on_board(self.calibration, runtime) for name, kernel in kernels.items()}
        for name, formula in self.measured.get(runtime, {}).items():
            # A formula of another length was fitted to another release's kernel, and only the calibration still holds.
            if name in formulas and len(formula.coefficients) == len(formulas[name].coefficients):
                formulas[name] = formula
        return Table(runtime, formulas, self.emulation_basis)


def load_target(name: str, folder: Path | None = None, clock_mhz: float | None = None) -> Target:
    """A shipped target, or one of the user's own in `folder`. `clock_mhz` replaces its clock; cycles stay the same."""
    paths = _paths(folder)
    if name not in paths:
        raise InputError(f"There is no target named {name!r}. Choose one of: {', '.join(paths)}.", "target")
    return with_clock(replace(read_target(paths[name]), name=name), clock_mhz)


def list_targets(folder: Path | None = None) -> list[Target]:
    return [replace(read_target(path), name=name) for name, path in _paths(folder).items()]


def read_target(path: Path) -> Target:
    try:
        with path.open("rb") as file:
            return Target.from_json(file.read(_MAX_FILE_BYTES), path.name)
    except OSError as error:
        raise InputError(f"Cannot read the target file {path}: {error.strerror}.", "target") from None


def with_clock(target: Target, clock_mhz: float | None) -> Target:
    """Cycles stay the same, and power is taken to follow the clock."""
    if clock_mhz is None:
        return target
    if not _MIN_CLOCK_MHZ <= clock_mhz <= _MAX_CLOCK_MHZ:
        raise InputError(f"The clock is in MHz: give a number from {_MIN_CLOCK_MHZ} to {_MAX_CLOCK_MHZ}.", "clock_mhz")
    active_mw = target.active_mw and target.active_mw * clock_mhz / target.clock_mhz
    return replace(target, clock_mhz=clock_mhz, active_mw=active_mw)


def save_target(target: Target, folder: Path) -> Path:
    """Writes NAME.json whole or not at all, in place of any earlier one. A shipped target's name is refused."""
    if not re.fullmatch(NAME_PATTERN, target.name):
        raise InputError("A target's name is up to 63 small letters, digits, dots, dashes and underscores.", "name")
    if target.name in _paths(None):
        raise InputError(f"{target.name} is the name of a shipped target. Choose another.", "name")
    text = target.to_json()
    Target.from_json(text)  # a file that cannot be read back would break every listing
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        draft = Path(scratch) / "draft"
        draft.write_text(text, encoding="utf-8")
        return draft.replace(folder / f"{target.name}.json")


def compact_json(document: dict[str, Any]) -> str:
    """Indented, with each list of numbers on one line."""
    text = json.dumps(document, indent=2)
    return re.sub(r"\[\n[-+\d.e,\s]*\]", lambda found: json.dumps(json.loads(found[0])), text) + "\n"


def _from_format_1(target: Target) -> Target:
    """Such a file knew three cores, and was fitted to a stand-in's tables for any other. Its timings of the C are of
    earlier, slower kernels: they still give a safe price, but no longer a measured one."""
    measured = dict(target.measured)
    if "c" in measured:
        measured["c"] = {name: replace(formula, lowest=(), highest=()) for name, formula in measured["c"].items()}
    return replace(
        target, uses_stand_in=target.core in CORES and target.core not in _CORES_OF_FORMAT_1, measured=measured
    )


def _paths(folder: Path | None) -> dict[str, Path]:
    """By name: the shipped targets, then the user's."""
    paths = {path.stem: path for path in sorted(SHIPPED.glob("*.json"))}
    for path in sorted(folder.glob("*.json")) if folder else ():
        paths.setdefault(path.stem, path)
    return paths


@cache
def _adapter() -> TypeAdapter[Target]:
    return TypeAdapter(Target)
