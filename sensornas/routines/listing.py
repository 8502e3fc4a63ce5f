"""Which routines there are: from a list, or from recordings of them."""

import difflib
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from sensornas.data.windows import Windows
from sensornas.errors import InputError

Routines = dict[str, tuple[int, ...]]
"""Each routine's steps, as numbers into the classifier's labels."""

FEWEST_STEPS, MOST_STEPS, MOST_ROUTINES = 2, 32, 100
FEWEST_WINDOWS = 2  # of one activity in a recording; a shorter run is taken for the classifier's slip
EXAMPLE = "Write one routine a line, as in `warm-up: walk, run, walk`."


def parse_routines(text: str) -> dict[str, list[str]]:
    routines: dict[str, list[str]] = {}
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        name, colon, steps = (part.strip() for part in line.partition(":"))
        if not name or not colon or name in routines or not name.isprintable():
            raise InputError(f"Line {number} of the routines needs a name of its own. {EXAMPLE}", "routines")
        routines[name] = [step.strip() for step in steps.split(",")]
    return routines


def listed_routines(named: Mapping[str, Sequence[str]], labels: Sequence[str]) -> Routines:
    routines = {name: tuple(_label(step, labels, name) for step in steps) for name, steps in named.items()}
    return _checked(routines, "routines")


def recorded_routines(windows: Windows, predicted: np.ndarray) -> tuple[Routines, dict[str, float]]:
    """From recordings labelled with routines: the most typical sequence of each, and the share that show it."""
    shown: dict[str, Counter[tuple[int, ...]]] = {name: Counter() for name in windows.labels}
    activities = steadied(windows, predicted)
    for rows in _performances(windows):
        steps = tuple(step for step, _ in groupby(activities[rows].tolist()))
        shown[windows.labels[windows.label[rows[0]]]][steps] += 1
    routines = {name: _most_typical(counts) for name, counts in shown.items() if counts}
    return _checked(routines, "data"), {name: shown[name][own] / shown[name].total() for name, own in routines.items()}


def steadied(windows: Windows, predicted: np.ndarray) -> np.ndarray:
    """Each window's activity: the one predicted, but a slip takes that of the steady run before it."""
    activities = predicted.copy()
    for rows in _performances(windows):
        runs = np.split(rows, np.flatnonzero(np.diff(predicted[rows])) + 1)
        current = next((predicted[run[0]] for run in runs if len(run) >= FEWEST_WINDOWS), predicted[rows[0]])
        for run in runs:
            activities[run] = current = predicted[run[0]] if len(run) >= FEWEST_WINDOWS else current
    return activities


def _checked(routines: Routines, field: str) -> Routines:
    advice = EXAMPLE if field == "routines" else "If the data is labelled with activities, give --routines too."
    if not 1 <= len(routines) <= MOST_ROUTINES:
        raise InputError(f"There are {len(routines)} routines; 1 to {MOST_ROUTINES} can be learned. {advice}", field)
    names: dict[tuple[int, ...], str] = {}
    for name, steps in routines.items():
        if not FEWEST_STEPS <= len(steps) <= MOST_STEPS:
            limits = f"A routine has {FEWEST_STEPS} to {MOST_STEPS} steps"
            raise InputError(f"{limits}, but {name!r} has {len(steps)}. {advice}", field)
        if names.setdefault(steps, name) != name:
            raise InputError(f"The routines {names[steps]!r} and {name!r} have the same steps. Leave one out.", field)
    return routines


def _label(step: str, labels: Sequence[str], routine: str) -> int:
    if step not in labels:
        close = difflib.get_close_matches(step, labels, 1)
        advice = f"Did you mean {close[0]!r}?" if close else f"Its labels are {', '.join(labels)}."
        raise InputError(f"The routine {routine!r} names {step!r}, which the model lacks. {advice}", "routines")
    return labels.index(step)


def _performances(windows: Windows) -> list[np.ndarray]:
    """The rows of each unbroken stretch of one label."""
    rows = np.lexsort((windows.start, windows.recording))
    return np.split(rows, np.flatnonzero(np.diff(windows.recording[rows]) | np.diff(windows.label[rows])) + 1)


def _most_typical(counts: Counter[tuple[int, ...]]) -> tuple[int, ...]:
    common = counts.most_common(MOST_ROUTINES)

    def likeness(steps: tuple[int, ...]) -> float:
        return sum(count * difflib.SequenceMatcher(None, steps, other).ratio() for other, count in common)

    return max((steps for steps, _ in common), key=likeness)
