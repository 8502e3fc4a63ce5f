"""An array `X` of ready-cut windows (windows, time, channels), or of one stream with a label for each sample."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensornas.data import limits
from sensornas.data.columns import units
from sensornas.data.columns.names import clean_label, vocabulary
from sensornas.data.cutting.ready_cut import chains
from sensornas.data.formats.arrays.variables import Variable, Variables
from sensornas.data.labels import values
from sensornas.data.options import split_list
from sensornas.data.recording import (
    Context,
    Marks,
    Place,
    Recording,
    Split,
    Values,
    as_samples,
    changes,
    numbered_channels,
    spans,
)
from sensornas.errors import InputError

KEYS = {
    "samples": vocabulary("x data windows samples signals inputs features segments arr0"),
    "labels": vocabulary("y labels label targets target activity activities arr1"),
    "subjects": vocabulary("subject subjects subjectid subjectids groups group person people user users participant"),
    "channels": vocabulary("channels channelnames columns featurenames"),
    "classes": vocabulary("classes classnames labelnames targetnames"),
    "rate": vocabulary("ratehz fs sr samplerate samplingrate samplingfrequency sfreq rate freq frequency hz"),
    "units": vocabulary("units"),
}
PARTS: dict[str, Split | None] = {"": None, "train": "train", "val": "train", "valid": "train", "test": "test"}
LONGEST_CHANNEL_AXIS = 16  # an axis this short, before one at least four times as long, is not time


def _key(path: str) -> str:
    return re.sub(r"[^a-z0-9]", "", path.lower())


def _spellings(kind: str, part: str) -> list[str]:
    return [spelling for key in KEYS[kind] for spelling in (key + part, part + key)]


def is_named_array(name: str, kind: str | None = None) -> bool:
    """Whether a name is one that arrays of samples, of labels or the like have."""
    return any(_key(name) in _spellings(one, part) for one in ([kind] if kind else KEYS) for part in PARTS)


class _Arrays:
    """The arrays of a file, by what they hold."""

    def __init__(self, variables: Variables, name: str) -> None:
        self.name = name
        lasts = Counter(path.rpartition("/")[2] for path in variables)
        self._variables = {
            _key(last): one for path, one in variables.items() if lasts[last := path.rpartition("/")[2]] == 1
        }
        self._variables |= {_key(path): one for path, one in variables.items()}

    def find(self, kind: str, part: str = "") -> Variable | None:
        return next((self._variables[key] for key in _spellings(kind, part) if key in self._variables), None)

    def get(self, kind: str, part: str = "") -> np.ndarray | None:
        return variable.load() if (variable := self.find(kind, part)) else None

    def names(self, kind: str, count: int, part: str = "") -> list[str] | None:
        """One name for each of `count` things."""
        found = self.get(kind, part)
        if found is None:
            return None
        if kind == "labels" and found.ndim == 2 and found.shape[1] > 1:
            if found.dtype.kind in "US" or not np.all((found == 1).sum(1) == 1) or not np.isin(found, (0, 1)).all():
                raise InputError(f"{self.name}: labels of shape {found.shape} are not one-hot. Save one a window.")
            found = found.argmax(1)
        if found.size != count and not (kind == "subjects" and found.size == 1):
            raise InputError(f"{self.name} has {found.size:,} {kind} where {count:,} are needed. Save one for each.")
        distinct, codes = np.unique(np.broadcast_to(found.ravel(), count), return_inverse=True)
        texts = [clean_label(value) for value in distinct.tolist()]
        classes = self.get("classes") if kind == "labels" and distinct.dtype.kind in "iu" else None
        if classes is not None and count and self._labels_lie_below(classes.size):
            texts = [clean_label(value) for value in classes.ravel()[distinct].tolist()]
        return [texts[code] for code in codes.tolist()]

    def _labels_lie_below(self, count: int) -> bool:
        """In every part: labels that count from 1 would otherwise be misnamed in a part that lacks the last class."""
        found = [labels for part in PARTS if (labels := self.get("labels", part)) is not None]
        return all(((each >= 0) & (each < count)).all() for each in found if each.dtype.kind in "iu")


def holds_examples(variables: Variables, is_npz: bool) -> bool:
    """Whether there is an X, and not merely an x beside a y and a z, or a matrix that is called data."""
    arrays = _Arrays(variables, "")
    for part in PARTS:
        samples, labels = arrays.find("samples", part), arrays.find("labels", part)
        if samples and len(samples.shape) > 1 and (is_npz or len(samples.shape) > 2):
            return True
        if samples and labels and len(samples.shape) == 2 and labels.shape[:1] == samples.shape[:1]:
            return True
    return False


def read_examples(variables: Variables, place: Place, context: Context) -> Iterator[Recording]:
    arrays = _Arrays(variables, place.name)
    rate_hz = stated_rate_hz(variables, place.name)
    for part, split in PARTS.items():
        if (samples := arrays.get("samples", part)) is not None:
            for recording in _recordings(arrays, samples, part, place, context):
                yield replace(recording, split=split, rate_hz=rate_hz)


def _recordings(arrays: _Arrays, samples: np.ndarray, part: str, place: Place, context: Context) -> Iterator[Recording]:
    if samples.ndim == 4 and 1 in (samples.shape[1], samples.shape[3]):  # shaped for a 2-D convolution
        samples = samples[..., 0] if samples.shape[3] == 1 else samples[:, 0]
    if samples.dtype.kind in "US" or samples.ndim not in (2, 3) or not samples.size:
        raise InputError(
            f"{place.name}: the samples are {samples.dtype} of shape {samples.shape}. "
            "Save numbers as (windows, time, channels)."
        )
    named = arrays.get("channels")
    labels = _labels(arrays, len(samples), part, context) if context.labelled else None
    subjects = arrays.names("subjects", len(samples), part)
    channel_count = None if named is None else named.size
    is_stream = samples.ndim == 2 and _is_stream(samples.shape[1], channel_count, context)
    if not is_stream:
        samples = samples[:, :, None] if samples.ndim == 2 else _time_first(samples, channel_count, place, context)
    width = samples.shape[-1]
    limits.check(width, limits.CHANNELS, f"Channels of {place.name}", "If that axis is time, set --layout.", "layout")
    headers = [units.split_header(name) for name in arrays.names("channels", width) or numbered_channels(width)]
    stated = arrays.names("units", width) or [""] * width
    whole = Recording(
        place,
        as_samples(samples),
        channels=tuple(name for name, _ in headers),
        units=tuple(units.canonical(text) or unit for text, (_, unit) in zip(stated, headers, strict=True)),
        named=named is not None,
    )
    if labels:
        context.notes.infer("labels", "from the file's array of labels", "label_from")
    if subjects:
        context.notes.infer("subjects", "from the file's array of subjects", "subject_from")
    yield from _streams(whole, labels, subjects) if is_stream else chains(whole, labels, subjects)


def _labels(arrays: _Arrays, count: int, part: str, context: Context) -> list[str] | Values | None:
    found = arrays.get("labels", part)
    if found is not None and found.dtype.kind in "iuf" and found.ndim in (1, 2) and len(found) == count:
        table = found.reshape(count, -1)
        is_one_hot = table.shape[1] > 1 and np.isin(table, (0, 1)).all()
        is_several = table.shape[1] > 1 and not context.trained_labels
        if not is_one_hot and (is_several or values.are_quantities(table.ravel(), context)):
            given, width = split_list(context.options.value_columns), table.shape[1]
            numbered = [f"y{number}" for number in range(1, width + 1)] if width > 1 else ["y"]
            return values.in_rows(table, tuple(given if len(given) == width else numbered))
    return arrays.names("labels", count, part)


def _is_stream(width: int, channel_count: int | None, context: Context) -> bool:
    if context.options.layout in ("windows", "time-channels") and not context.first_release:
        return context.options.layout == "time-channels"
    is_stream = width <= (channel_count or LONGEST_CHANNEL_AXIS)
    context.notes.infer("layout", f"a row is one {'sample' if is_stream else 'window'}", "layout")
    return is_stream


def _time_first(samples: np.ndarray, channel_count: int | None, place: Place, context: Context) -> np.ndarray:
    first, second = samples.shape[1:]
    layout = "auto" if context.options.layout == "windows" else context.options.layout
    if layout == "auto" and (count := channel_count or len(context.channels)) in (first, second):
        layout = "time-channels" if second == count else "channels-time"
    elif layout == "auto":
        layout = "channels-time" if first <= LONGEST_CHANNEL_AXIS and second >= 4 * first else "time-channels"
        if layout == "time-channels" and second > first:
            raise InputError(
                f"{place.name}: windows of shape {first} x {second} may have time on either axis. Set --layout.",
                "layout",
            )
    context.notes.infer("layout", layout, "layout")
    return samples if layout == "time-channels" else samples.transpose(0, 2, 1)


def stated_rate_hz(variables: Variables, name: str) -> float | None:
    """Of several names the plainest wins: beside `sr`, a `rate` may be that of a shaft."""
    for key in KEYS["rate"]:
        found = [one for path, one in variables.items() if _key(path.rpartition("/")[2]) == key]
        rates = {one.load().item() if one.size == 1 and one.is_numeric else None for one in found}
        if len(rates) == 1 and (rate := rates.pop()) is not None:
            if not 1e-6 <= rate <= 1e7:
                raise InputError(f"{name}: the rate is not one positive number. Save it in hertz.")
            return float(f"{rate:.6g}")
    return None


def _streams(whole: Recording, labels: list[str] | Values | None, subjects: list[str] | None) -> Iterator[Recording]:
    if isinstance(labels, Values):
        whole = replace(whole, label=labels)
    elif labels:
        names, codes = np.unique(labels, return_inverse=True)
        whole = replace(whole, label=Marks(codes, tuple(names.tolist())))
    for start, stop in spans(changes(np.array(subjects or [])), len(whole)):
        yield replace(whole.take(slice(start, stop)), subject=subjects[start] if subjects else None)
