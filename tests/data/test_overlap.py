from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from sensornas.data.overlap import occurring, regrouped
from sensornas.data.split import split
from tests.nas.synthetic import tones


def ready_cut(windows, seed=0):
    order = np.random.default_rng(seed).permutation(len(windows))
    numbers, zeros = np.arange(len(windows)), np.zeros(len(windows), int)
    return replace(windows, samples=windows.samples[order], label=windows.label[order], recording=numbers, start=zeros)


@pytest.mark.parametrize("recordings", [1, 6])
@pytest.mark.parametrize("seed", range(3))
def test_shuffled_windows_are_split_without_a_shared_sample(recordings, seed):
    windows = regrouped(ready_cut(tones(subjects=1, recordings=recordings, each=60), seed))
    assert len(np.unique(windows.recording)) == 3 * recordings
    parts = split(windows, seed)
    for fold in (parts.validation, *parts.choosing):
        seen, held = (
            {row.tobytes() for row in windows.samples[rows].reshape(-1, 3)} for rows in (fold.train, fold.held)
        )
        assert held and not seen & held


@pytest.mark.parametrize("coarse", [False, True])
def test_separate_windows_are_left_alone_even_from_a_coarse_or_silent_sensor(coarse):
    windows = ready_cut(tones(subjects=1, recordings=100, each=1, channels=1))
    samples = (2 * windows.samples).round() if coarse else np.where(np.arange(32)[:, None] % 24 < 8, 0, windows.samples)
    assert regrouped(replace(windows, samples=np.float32(samples))) is None


def test_overlap_is_found_on_a_sensor_of_three_levels():
    stream = np.random.default_rng(0).integers(3, size=(64 * 1501, 1)).astype(np.float32)
    samples = sliding_window_view(stream, 128, 0)[::64].transpose(0, 2, 1)
    windows = tones(subjects=1, recordings=1, each=500, channels=1)
    chained = regrouped(ready_cut(replace(windows, samples=samples)))
    assert len(np.unique(chained.recording)) == 1
    assert np.array_equal(chained.samples[np.argsort(chained.start)], samples)


@pytest.mark.parametrize("length", [1, 4, 7, 24])
def test_a_stretch_occurs_unless_any_one_of_its_samples_differs(length):
    windows = np.random.default_rng(0).integers(9999, size=(5, 40, 2)).astype(np.float32)
    stretches = np.repeat(windows[3:4, -length:], length + 1, 0)
    stretches[np.arange(length), np.arange(length), 1] += 1
    assert occurring(stretches, windows).tolist() == [False] * length + [True]


def test_the_pieces_of_one_take_stay_together():
    windows = tones(subjects=1, recordings=12)
    windows = replace(windows, source=windows.recording // 2)
    fold = split(windows, 0).validation
    assert not set(windows.source[fold.train]) & set(windows.source[fold.held])
