"""Finds, in the samples themselves, which windows were cut from one stream, however they were shuffled or saved."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensornas.data.windows import Windows

HEAD = 4  # the fewest samples that are looked for, and so the least overlap that is found
MOST_HEAD = 64
DISTINCT_SHARE = 0.99  # of heads that are long enough
CHUNK_SAMPLES = 1 << 21
MOST_TRIES = 8  # windows with one head that are tried: a coarse sensor repeats short runs by chance
LEAST_SHARE = 0.05
LEAST_VALUES = 24  # that must be equal, for windows of two files to overlap


def regrouped(windows: Windows) -> Windows | None:
    """The windows with overlapping ones in one recording, each at its place. None if hardly any overlap unawares."""
    if len(np.unique(windows.recording)) < len(windows) or windows.window < 2 * HEAD:
        return None
    parent, offset = _predecessors(windows.samples)
    if np.mean(parent != np.arange(len(windows))) < LEAST_SHARE:
        return None
    for _ in range(len(windows).bit_length()):  # each pass doubles the reach towards a chain's first window
        offset, parent = offset + offset[parent], parent[parent]
    looped = parent[parent] != parent  # an exactly periodic signal has no first window
    recording = np.unique(np.where(looped, -1, parent), return_inverse=True)[1]
    return replace(windows, recording=recording, start=np.where(looped, 0, offset), source=None)


def overlapping(samples: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which windows share a stretch with one of `others`, which are as long: those whose head or tail occurs there."""
    length = min(max(HEAD, -(-LEAST_VALUES // samples.shape[2])), samples.shape[1])
    ends = np.stack([samples[:, :length], samples[:, -length:]], 1).reshape(-1, length, samples.shape[2])
    return (occurring(ends, others) & _telling(ends)).reshape(-1, 2).any(1)


def occurring(stretches: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Which of the stretches lie anywhere in one of the windows."""
    length = stretches.shape[1]
    keys, found = _hashes(stretches, length)[:, 0], []
    likely = np.zeros(2**22, bool)  # by a key's top bits, which spares sorting every hash of the windows
    likely[keys >> 42] = True
    for chunk in np.array_split(windows, windows.size // CHUNK_SAMPLES + 1):
        hashes = _hashes(chunk, length).ravel()
        found.append(hashes[likely[hashes >> 42]])
    return np.isin(keys, np.concatenate(found))


def _predecessors(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each window, the one that it continues soonest and by how many samples, or else itself and 0."""
    count, length, _ = samples.shape
    parent, offset, vain = np.arange(count), np.full(count, length), np.zeros(count, bool)
    for shift, earlier, later in _candidates(samples):
        equal = (samples[earlier, shift:] == samples[later, : length - shift]).all((1, 2))
        vain[later[~equal]] = True
        sooner = np.flatnonzero(equal & (shift < offset[later]))
        found, first = np.unique(later[sooner], return_index=True)
        parent[found], offset[found] = earlier[sooner[first]], shift
    chance = vain & (length - offset < length // 4)  # a short match of a head that also matched in vain
    alone = (parent == np.arange(count)) | chance
    return np.where(alone, np.arange(count), parent), np.where(alone, 0, offset)


def _candidates(samples: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """A shift and pairs of windows, where the head of the later occurs at that shift in the earlier."""
    head = _head_length(samples)
    telling = np.flatnonzero(_telling(samples[:, :head]))
    heads = _hashes(samples[telling, :head], head)[:, 0]
    order = np.argsort(heads, kind="stable")
    telling, step = telling[order], max(1, CHUNK_SAMPLES // samples[0].size)
    keys, starts, counts = np.unique(heads[order], return_index=True, return_counts=True)
    for first in range(0, len(samples) if len(keys) else 0, step):
        hashes = _hashes(samples[first : first + step], head)
        places = np.searchsorted(keys, hashes).clip(max=len(keys) - 1)
        hits = keys[places] == hashes
        for shift in np.flatnonzero(hits.any(0)).tolist():
            rows = np.flatnonzero(hits[:, shift])
            own = places[rows, shift]
            pairs, tries = np.nonzero(np.arange(MOST_TRIES) < counts[own, None])
            earlier, later = first + rows[pairs], telling[starts[own[pairs]] + tries]
            apart = earlier != later if shift else earlier < later
            yield shift, earlier[apart], later[apart]


def _head_length(samples: np.ndarray) -> int:
    """The shortest that tells the windows apart, which on a coarse sensor takes more samples. HEAD if none does."""
    head = HEAD
    while head <= min(MOST_HEAD, samples.shape[1] // 4):
        heads = _hashes(samples[_telling(samples[:, :head]), :head], head)
        if len(heads) and len(np.unique(heads)) >= DISTINCT_SHARE * len(heads):
            return head
        head *= 2
    return HEAD


def _telling(stretches: np.ndarray) -> np.ndarray:
    """Those that are not constant: silence overlaps everything."""
    return (stretches[:, 1:] != stretches[:, :1]).any((1, 2))


def _hashes(samples: np.ndarray, length: int) -> np.ndarray:
    """uint64 (n, places): of the `length` samples from each place."""
    odd = np.random.default_rng(0).integers(2**63, size=samples.shape[2] + 16, dtype=np.uint64) * 2 + 1
    hashes, covered = np.einsum("ntc,c->nt", samples.view(np.uint32), odd[16:]), 1
    for level in range((length - 1).bit_length()):  # each joins two stretches, which at the last level may overlap
        shift = min(covered, length - covered)
        hashes, covered = (hashes ^ (hashes >> 29))[:, :-shift] * odd[level] + hashes[:, shift:], covered + shift
    return hashes
