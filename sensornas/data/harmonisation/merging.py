"""Reads each set of a mapping, brings it to the common rate, units and names, and joins them all."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sensornas.data import limits
from sensornas.data.columns import names, units
from sensornas.data.harmonisation.mapping import MappedSet, MappingFile
from sensornas.data.labels.labelling import NO_LABEL
from sensornas.data.notes import Notes, counted, listing
from sensornas.data.options import DataOptions, flag
from sensornas.data.timing.resampling import CLOCK_ERROR, CUTOFF, FILTER_ORDER
from sensornas.data.windows import Windows
from sensornas.errors import InputError

if TYPE_CHECKING:
    from sensornas.data.reading import LoadedData

Reader = Callable[[Sequence[Path], DataOptions], "LoadedData"]
SHARED_OPTIONS = ("window", "hop", "rate_hz")


class Harmonised(NamedTuple):
    train: Windows
    test: Windows | None
    files: int


def harmonise(path: Path, options: DataOptions, read: Reader, notes: Notes) -> Harmonised:
    """With labels, a set that has none is counted and left out."""
    given = options.model_dump(exclude_defaults=True)
    unlabelled = options.label_from == "none"
    for name in given.keys() - {*SHARED_OPTIONS, "split", *["label_from"] * unlabelled}:
        raise InputError(f"With a mapping file, {flag(name)} belongs in the `options` of a set. Move it there.", name)
    mapping = MappingFile.read(path)
    mapping = mapping.model_copy(update={name: given[name] for name in SHARED_OPTIONS if name in given})
    sides: tuple[list[Windows], list[Windows]] = ([], [])
    files, values = 0, 0
    for name, each in mapping.sets.items():
        try:
            data = _read(path.parent, mapping, each, unlabelled, read)
            parts = [(data.train, each.held_out), *([(data.test, True)] if data.test else [])]
            count = sum(len(windows) for windows, _ in parts) * len(each.sites)
            values += count * mapping.window * len(mapping.channels)
            limits.check(values, limits.VALUES, "Values in all windows", "Give a longer hop.", "hop")
            if data.train.labels == (NO_LABEL,) and not unlabelled:
                notes.counts["unlabelled samples"] += count * data.train.hop * (not each.held_out)
                continue
            for windows, held_out in parts:
                sides[held_out and options.split == "auto"].append(_common(windows, name, mapping, each, notes))
        except InputError as error:
            raise InputError(f"{path.name}, set {name}: {error}", error.field) from error
        files += data.summary.files
        notes.counts["labelled samples"] += count * data.train.hop
        for warning in data.summary.warnings:
            notes.warn(warning, name)
        read_as = f"{counted(count, 'window')} of {listing(each.sites)}, from {data.train.rate_hz:g} Hz"
        notes.infer(f"set {name}", read_as + ", held out" * each.held_out)
    if not sides[0]:
        raise InputError(f"{path.name}: no set that is trained on has labels. Add one.")
    return Harmonised(joined(sides[0]), joined(sides[1]) if sides[1] else None, files)


def _read(folder: Path, mapping: MappingFile, each: MappedSet, unlabelled: bool, read: Reader) -> "LoadedData":
    """At the set's own rate, in windows that last as long as the common ones."""
    paths = [folder / file for file in each.files]
    for file, path in zip(each.files, paths, strict=True):
        if not path.exists():
            raise InputError(f"there is no file or folder {file} beside the mapping file. Check its spelling.")
    channels = dict.fromkeys(channel for site in each.sites.values() for channel in site)
    label_from = "none" if unlabelled else each.options.label_from
    options = each.options.model_copy(update={"channels": ",".join(channels), "label_from": label_from})
    if not (rate_hz := options.rate_hz or read(paths, options).train.rate_hz):
        raise InputError("the sampling rate is unknown. Give rate_hz in the set's options.")
    ratio = 1.0 if abs(rate_hz / mapping.rate_hz - 1) < CLOCK_ERROR else rate_hz / mapping.rate_hz
    window, hop = (max(1, round(n * ratio)) for n in (mapping.window, mapping.hop or mapping.window // 2))
    return read(paths, options.model_copy(update={"window": window, "hop": hop}))


def _common(windows: Windows, name: str, mapping: MappingFile, each: MappedSet, notes: Notes) -> Windows:
    """Each body site's windows follow the last one's, as recordings of their own that stay in one take."""
    assert windows.rate_hz
    keys, sites = [names.key(channel) for channel in windows.channels], []
    for site in each.sites.values():
        columns = [keys.index(names.key(units.split_header(channel)[0])) for channel in site]
        own_units = [windows.units[c] or units.canonical(each.units.get(n)) for c, n in zip(columns, site, strict=True)]
        factors = [
            _factor(*three, name, notes) for three in zip(site, own_units, mapping.channels.values(), strict=True)
        ]
        scaled = windows.samples[:, :, columns] * np.array(factors, np.float32)
        sites.append(resampled(scaled, windows.rate_hz, mapping.rate_hz, mapping.window))
    spellings = {spelling: label for label, spellings in mapping.labels.items() for spelling in spellings}
    count, hop = len(sites), mapping.hop or mapping.window // 2
    start = np.rint(windows.start * mapping.rate_hz / windows.rate_hz).astype(np.int64)
    return Windows(
        samples=np.concatenate(sites),
        label=np.tile(windows.label, count),
        subject=np.tile(windows.subject, count),
        recording=np.concatenate([windows.recording + n * (windows.recording.max() + 1) for n in range(count)]),
        start=np.tile(windows.start if windows.window == mapping.window else start, count),
        labels=tuple(spellings.get(label, label) for label in windows.labels),
        subjects=tuple(f"{name}/{subject}" for subject in windows.subjects) or (name,),
        channels=tuple(mapping.channels),
        units=tuple(map(units.canonical, mapping.channels.values())),
        rate_hz=mapping.rate_hz,
        hop=hop,
        source=np.tile(windows.recording if windows.source is None else windows.source, count),
    )


def _factor(channel: str, own: str | None, common: str, name: str, notes: Notes) -> float:
    if not (target := units.canonical(common)):
        return 1.0
    if own is None:
        notes.warn(f"some channels state no unit, and are taken to be in {target}. Give them in the set's units.", name)
    if (factor := units.factor(own or target, target)) is None:
        raise InputError(f"{channel} is in {own}, which cannot be converted to {target}. Check the order of its site.")
    return factor


def resampled(samples: np.ndarray, own_hz: float, rate_hz: float, window: int) -> np.ndarray:
    """Windows (n, time, channels) by cubic spline, after taking out what would alias."""
    if samples.shape[1] == window:
        return samples
    from scipy import interpolate, signal  # slow to import

    length = samples.shape[1]
    if own_hz > rate_hz:
        sections = signal.butter(FILTER_ORDER, CUTOFF * rate_hz / own_hz, output="sos")
        samples = signal.sosfiltfilt(sections, samples, axis=1, padlen=length - 1).astype(np.float32)
    times = (np.arange(window) * own_hz / rate_hz).clip(max=length - 1)
    spline = interpolate.make_interp_spline(np.arange(length), samples, min(3, length - 1), axis=1)
    return np.ascontiguousarray(spline(times), np.float32)


def joined(parts: Sequence[Windows]) -> Windows:
    """Labels and subjects of one name become one. Recordings stay apart, and their places in files are forgotten."""
    fields: dict[str, object] = {"origin": None, "origins": (), "time_s": None}
    for code, table in (("label", "labels"), ("subject", "subjects")):
        every = tuple(sorted({name for part in parts for name in getattr(part, table)}, key=names.natural_order))
        numbers = [
            np.array([every.index(name) for name in getattr(part, table)])[getattr(part, code)] for part in parts
        ]
        fields |= {code: np.concatenate(numbers), table: every}
    for group in ("recording", "source"):
        firsts = np.cumsum([0, *(getattr(part, group).max() + 1 for part in parts[:-1])])
        fields[group] = np.concatenate([getattr(part, group) + n for part, n in zip(parts, firsts, strict=True)])
    for name in ("samples", "start"):
        fields[name] = np.concatenate([getattr(part, name) for part in parts])
    return replace(parts[0], **fields)  # type: ignore[arg-type]
