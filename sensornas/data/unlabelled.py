"""Reads unlabelled windows, without those that a model must not see."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensornas.data.cutting import UNKNOWN_SUBJECT
from sensornas.data.harmonisation.mapping import mapping_among
from sensornas.data.harmonisation.merging import joined
from sensornas.data.notes import counted, listing
from sensornas.data.overlap import overlapping
from sensornas.data.reading import LoadedData, read_like
from sensornas.data.windows import Windows
from sensornas.errors import InputError

FEWEST_WINDOWS = 20
LEAST_SHARE = 0.25  # of the labelled windows: unlabelled stretches that add less are not worth a search's time
MOST_WINDOWS, MOST_VALUES = 20_000, 30_000_000
BLOCK = 32  # windows that are kept or thinned out together, so that they keep their neighbours


def read_unlabelled(
    paths: Sequence[Path], data: Sequence[Path], dataset: LoadedData, test: Windows | None, warn: Callable[[str], None]
) -> Windows | None:
    """The windows of `paths`, and the unlabelled stretches of the files `data`, which gave `dataset`."""
    train, parts = dataset.train, []
    if paths:
        try:
            parts.append(read_like(paths, dataset.reading, labelled=False, on_warning=warn))
        except InputError as error:
            raise InputError(f"In the unlabelled data: {error}", "unlabelled") from error
        if len(train.subjects) > 1 and not parts[0].subjects:
            warn(
                "The unlabelled data names no subjects, so those of the validation and test data cannot be kept out "
                "of it. If it holds them, the scores are a little optimistic. Name them as in the labelled data."
            )
    if _has_stretches(dataset) and set(paths) != set(data):
        again = read_like(data, dataset.reading, labelled=False)
        # A mapping resamples each window on its own, which hides overlap. So only its sets without labels are taken.
        parts.append(_taken(again, np.flatnonzero(~_is_of(again, train.subjects))) if mapping_among(data) else again)
    if not parts:
        return None
    windows = _joined(parts)
    tested = set(test.subjects if test else ()) - {UNKNOWN_SUBJECT, *train.subjects}
    kept = ~_is_of(windows, tested)
    if paths and not kept.all():
        warn(f"Left out the unlabelled data of test subjects: {listing(sorted(tested & set(windows.subjects)))}.")
    for known in filter(None, (train, test)):
        kept &= ~overlapping(windows.samples, known.samples)
    rows = np.flatnonzero(kept)
    if len(rows) < FEWEST_WINDOWS:
        if paths:
            raise InputError(
                f"The unlabelled data has {counted(len(rows), 'window')} beside those of the labelled data and of "
                f"test subjects, and {FEWEST_WINDOWS} are needed. Give other recordings.",
                "unlabelled",
            )
        return None
    share = min(MOST_WINDOWS, MOST_VALUES // windows.samples[0].size + FEWEST_WINDOWS) / len(rows)
    if share < 1:
        warn(f"The unlabelled data has {len(rows):,} windows. An evenly spread {share:.0%} of them is used.")
        rows = rows[np.arange(len(rows)) // BLOCK * share % 1 < share]
    return _taken(windows, rows)


def _is_of(windows: Windows, subjects: Collection[str]) -> np.ndarray:
    return np.isin(windows.subject, [number for number, name in enumerate(windows.subjects) if name in subjects])


def _taken(windows: Windows, rows: np.ndarray) -> Windows:
    fields = {name: getattr(windows, name)[rows] for name in ("samples", "label", "subject", "recording", "start")}
    return replace(windows, **fields, source=fields["recording"], runs=None, origin=None, origins=(), time_s=None)


def _has_stretches(dataset: LoadedData) -> bool:
    """Not where labels were ignored on purpose, nor where the stretches of test files could not be told apart."""
    train, test = dataset.train, dataset.test
    enough = dataset.summary.unlabelled_samples / train.hop >= max(FEWEST_WINDOWS, LEAST_SHARE * len(train))
    is_apart = test is None or bool(test.subjects and not {UNKNOWN_SUBJECT, *train.subjects} & set(test.subjects))
    return enough and is_apart and not dataset.reading["options"].get("ignore_labels")


def _joined(parts: list[Windows]) -> Windows:
    named = [replace(part, subjects=part.subjects or (UNKNOWN_SUBJECT,)) for part in parts]
    return joined(named) if len(named) > 1 else named[0]
