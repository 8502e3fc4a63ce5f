"""Labels from a table of time intervals, or of moments from which each label holds until the next."""

import itertools
import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from sensornas.data.columns import names, units
from sensornas.data.formats.table import RawColumn, RawTable
from sensornas.data.notes import listing
from sensornas.data.recording import Context, Marks, Recording
from sensornas.data.timing import dates
from sensornas.data.timing.clock import stated_unit
from sensornas.errors import InputError

_START = ("start", "begin", "from", "onset", "starttime")
_STOP = ("end", "stop", "to", "until", "offset", "finish", "endtime")
_LABEL = (*names.WEAK_LABEL_WORDS[:-1], "text", "name", "event", "description")
_TABLE_WORDS = r"(?i)[\W_]*(labels?|annotations?|intervals?|events?|segments?)[\W_]*"


@dataclass(frozen=True)
class Intervals:
    table: RawTable
    label: RawColumn
    start: RawColumn
    stop: RawColumn | None
    duration: RawColumn | None

    @property
    def are_moments(self) -> bool:
        return self.stop is None and self.duration is None


def as_intervals(table: RawTable) -> Intervals | None:
    """The table's reading as labels, if it is a table of labels and not of samples."""

    def named(*words: str) -> RawColumn | None:
        return next((c for c in table.columns if set(names.words(c.name)) & set(words)), None)

    label = next((c for c in table.columns if names.role_of(c.name) == "label"), None) or named(*_LABEL)
    start, stop, duration = named(*_START), named(*_STOP), named("duration", "length")
    is_bounded = start is not None and start is not stop and (stop or duration) is not None
    start = start or next((c for c in table.columns if names.role_of(c.name) == "time"), None)
    bounds = (start, stop, duration) if is_bounded else (start, duration)
    others = [c for c in table.columns if c.numeric and not names.role_of(c.name) and c not in (label, *bounds)]
    if label is None or start is None or len(others) > (2 if is_bounded else 0):
        return None
    return Intervals(table, label, start, stop, duration) if is_bounded else Intervals(table, label, start, None, None)


def label_by_intervals(recordings: list[Recording], tables: list[Intervals], context: Context) -> list[Recording]:
    mode = context.options.label_from
    if mode == "intervals" and not tables:
        message = "No table of intervals was found. Add one with the columns start, end and label."
        raise InputError(message, "label_from")
    labelled: dict[Recording, Recording] = {}
    labelled_by: dict[Recording, str] = {}
    for intervals in tables:
        # Moments are often a phone's remarks or its own guesses, which yield to any other source of labels.
        is_labelled = context.names_give_labels or any(recording.label for recording in recordings)
        is_note = intervals.are_moments and is_labelled and "label" not in intervals.table.place.stem.casefold()
        if mode not in ("auto", "intervals") or (mode == "auto" and is_note):
            context.notes.infer("tables of labels not used", intervals.table.place.name, "label_from")
            continue
        context.notes.infer("labels", "from a table of intervals", "label_from")
        name = intervals.table.place.name
        for rows, targets in _targets(intervals, recordings, context):
            for earlier in sorted({labelled_by.get(target, name) for target in targets} - {name}):
                message = f"not used where {name} labels the same recordings. To use both, make them one table."
                context.notes.warn(message, earlier)
            labelled_by.update(dict.fromkeys(targets, name))
            labelled.update(zip(targets, _label(intervals, rows, targets, context), strict=True))
    if not labelled:
        return recordings
    return [labelled.get(one) or replace(one, label=one.label or "") for one in recordings]


def _targets(
    intervals: Intervals, recordings: list[Recording], context: Context
) -> list[tuple[np.ndarray, list[Recording]]]:
    """The rows of the table, in sets, each with the recordings that it describes."""
    table, place = intervals.table, intervals.table.place
    about = names.key(re.sub(_TABLE_WORDS, "", place.stem))
    near = [one for one in recordings if (*one.place.folders, one.place.stem)[: len(place.folders)] == place.folders]
    namesakes = [[one for one in among if names.key(one.place.stem) == about] for among in (near, recordings)]
    candidates = namesakes[0] or namesakes[1] or near or recordings
    keys = [c.marks() for c in table.columns if names.role_of(c.name) in ("recording", "subject") and not c.empty]
    known = {one: _names_of(one) for one in candidates}
    every = set[str]().union(*known.values())
    keys = [marks for marks in keys if any(names.file_key(name, every) in every for name in marks.names)]
    sets = defaultdict(list)
    for row in range(len(table)):
        sets[tuple(marks.names[marks.codes[row]] for marks in keys)].append(row)
    found = []
    for wanted, rows in sets.items():
        sought = {names.file_key(name, every) for name in wanted}
        if targets := [one for one in candidates if sought <= known[one]]:
            found.append((np.array(rows), targets))
        else:
            context.notes.warn(f"no recording matches {listing(wanted)}.", f"{place.name}, row {table.rows[rows[0]]}")
    return found


def _names_of(recording: Recording) -> set[str]:
    place = recording.place
    return {names.key(name) for name in (place.stem, *place.folders, recording.key, recording.subject) if name}


def _label(intervals: Intervals, rows: np.ndarray, targets: list[Recording], context: Context) -> list[Recording]:
    table = intervals.table
    times = [_time_s(target, context) for target in targets]
    ranges = sorted((time.min(), time.max()) for time in times)
    if any(later[0] < earlier[1] for earlier, later in itertools.pairwise(ranges)) or any(map(_restarts, times)):
        raise InputError(
            f"{table.place.name} does not say which recording each interval is of, and the same times occur more "
            f"than once in {listing(dict.fromkeys(target.place.name for target in targets))}. Add a column named file."
        )
    start, stop = _in_seconds(intervals, rows, targets[0], (ranges[0][0], ranges[-1][1]), context)
    marks = intervals.label.marks()
    order = np.argsort(start, kind="stable")
    start, stop, codes, numbers = start[order], stop[order], marks.codes[rows][order], table.rows[rows][order]
    slack = 1e-3 * min((np.ptp(time) / len(time) for time in times), default=0) + 1e-6
    labelled = []
    for target, time in zip(targets, times, strict=True):
        own = np.full(len(time), len(marks.names), np.int32)
        by_time = np.argsort(time, kind="stable")
        firsts, lasts = (np.searchsorted(time[by_time], edge - slack) for edge in (start, stop))
        for first, last, code, number in zip(firsts, lasts, codes, numbers, strict=True):
            inside = by_time[first:last]
            if np.count_nonzero((own[inside] != len(marks.names)) & (own[inside] != code)) > 1:
                problem = "the interval overlaps one with another label. Correct its times."
                raise table.cell_error(intervals.start, number, problem)
            own[inside] = code
        labelled.append(replace(target, label=Marks(own, (*marks.names, ""))))
    return labelled


def _restarts(time: np.ndarray) -> bool:
    return bool(np.any(np.diff(time) < -0.1 * np.ptp(time)))


def _time_s(recording: Recording, context: Context) -> np.ndarray:
    if recording.time_s is not None:
        return recording.time_s
    if rate_hz := recording.rate_hz or context.options.rate_hz:
        return np.arange(len(recording)) / rate_hz
    raise InputError(f"{recording.place.name} has no time to match the intervals with. Give --rate-hz.", "rate_hz")


def _values(intervals: Intervals, column: RawColumn, rows: np.ndarray, context: Context) -> np.ndarray:
    table = intervals.table
    values = (table.numbers(column, is_channel=False) if column.numeric else dates.to_seconds(table, column, context))[
        rows
    ]
    if len(empty := np.flatnonzero(~np.isfinite(values))):
        raise table.cell_error(column, table.rows[rows[empty[0]]], "the time is missing. Fill it in.")
    return values.astype(np.float64)


def _in_seconds(
    intervals: Intervals, rows: np.ndarray, target: Recording, span_s: tuple[float, float], context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """Starts and stops on the recording's clock, in whichever unit and from whichever zero cover it best."""
    table = intervals.table
    start = _values(intervals, intervals.start, rows, context)
    if intervals.stop:
        stop = _values(intervals, intervals.stop, rows, context)
    elif intervals.duration:
        start_s, duration_s = _stated_unit_s(intervals.start), _stated_unit_s(intervals.duration)
        factor = duration_s / start_s if start_s and duration_s else 1.0
        stop = start + factor * _values(intervals, intervals.duration, rows, context)
    else:
        stop = np.append(np.sort(start), np.inf)[np.searchsorted(np.sort(start), start, "right")]
    if len(backward := np.flatnonzero(stop < start)):
        raise table.cell_error(intervals.start, table.rows[rows[backward[0]]], "the interval ends before it starts.")

    scales = {"s": 1.0} if not intervals.start.numeric else _scales(intervals.start, target, context)
    last = np.max(stop if np.isfinite(stop).all() else start)

    def cover(reading: tuple[str, float]) -> float:
        low, high = (edge * scales[reading[0]] + reading[1] for edge in (start.min(), last))
        shared = min(high, span_s[1]) - max(low, span_s[0])
        return shared / (max(high, span_s[1]) - min(low, span_s[0]) or 1) + 1e-9 * (shared >= 0)

    # The recording's own clock wins unless counting from its first sample fits far better.
    readings = [(unit, zero) for zero in (0.0, span_s[0]) for unit in scales]
    unit, zero = max(readings, key=lambda reading: cover(reading) * (1 if reading[1] else 1.5))
    if cover((unit, zero)) <= 0:
        raise InputError(
            f"{table.place.name}: no interval lies within {target.place.name}, which runs from {span_s[0]:.10g} to "
            f"{span_s[1]:.10g} s. Put the unit in the header, as start (ms), and check --date-order."
        )
    origin = "from the first sample" if zero else "on the recording's clock"
    context.notes.infer("interval times", f"{unit}, {origin} (a unit in the header overrides this)")
    return start * scales[unit] + zero, stop * scales[unit] + zero


def _stated_unit_s(column: RawColumn) -> float | None:
    """Dates and times of day are read as seconds."""
    return units.SECONDS.get(stated_unit(column) or "") if column.numeric else 1.0


def _scales(column: RawColumn, target: Recording, context: Context) -> dict[str, float]:
    if unit := stated_unit(column):
        return {unit: units.SECONDS[unit]}
    scales = {target.clock.unit: target.clock.unit_s} if target.clock else {}
    if target.time_s is None:
        scales["samples"] = 1 / (target.rate_hz or context.options.rate_hz or 1)
    return scales | {"s": 1.0, "ms": 1e-3}
