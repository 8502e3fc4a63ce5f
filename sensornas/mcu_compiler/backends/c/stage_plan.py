"""How a spectrogram or statistics run in C, from shapes alone: the order of the work, and the scratch that it needs."""

from functools import lru_cache
from typing import NamedTuple, get_args

from sensornas.mcu_compiler.graph.front_end import Bands, Kind, Spectrogram, Statistics
from sensornas.mcu_compiler.graph.memory_plan import round_up
from sensornas.mcu_compiler.graph.model import Preprocessing

KINDS = (*get_args(Kind), "whole_mean")  # as kernels/statistics.c numbers them
LOAD, SURVEY, VARIANCE, BANDS = 1, 2, 4, 8

_PASSES = {"mean": LOAD, "deviation": LOAD | SURVEY | VARIANCE, "correlation": LOAD | SURVEY | VARIANCE}
_PASSES["band"] = LOAD | SURVEY | BANDS


class FeatureStep(NamedTuple):
    place: int  # among the stage's features
    kind: str
    passes: int  # those that no earlier feature of its column has run


@lru_cache(maxsize=1 << 10)
def feature_steps(stage: Statistics, time: int) -> tuple[FeatureStep, ...]:
    """By column, then by kind. A mean of a whole column comes last, and is free if the column was surveyed."""
    wholes = [feature.kind == "mean" and (feature.first, feature.last) == (0, time) for feature in stage.features]
    keys = [
        (feature.column, KINDS.index("whole_mean" if whole else feature.kind), place)
        for place, (feature, whole) in enumerate(zip(stage.features, wholes, strict=True))
    ]
    steps, done = [], dict[int, int]()
    for column, number, place in sorted(keys):
        before = done.get(column, 0)
        kind = "mean" if wholes[place] and not before & SURVEY else KINDS[number]
        done[column] = before | _PASSES.get(kind, LOAD | SURVEY)
        steps.append(FeatureStep(place, kind, done[column] & ~before))
    return tuple(steps)


def first_radix(bands: Bands) -> int:
    """The FFT is of fft_size / 2 pairs, by fours after its first pass."""
    return 2 if bands.fft_size.bit_length() % 2 else 4


def band_words(bands: Bands) -> int:
    return 2 * bands.count + bands.fft_size + 2


def scratch_words(preprocessing: Preprocessing) -> int:
    preprocessing = preprocessing.parts[-1]
    time = preprocessing.window // preprocessing.decimation
    match preprocessing.stage:
        case Spectrogram(bands=bands):
            return bands.frame + band_words(bands)
        case Statistics(features=features, bands=optional):
            kinds = {feature.kind for feature in features}
            for_bands = band_words(optional) if optional and "band" in kinds else 0
            return time + max(for_bands, time * ("correlation" in kinds))
    return 0


def place_scratch(words: int, input_offset: int, input_bytes: int, arena_bytes: int) -> tuple[int, int]:
    """(the scratch's first word, the arena's bytes with it). It shares the arena, clear of the network's input."""
    start = 0 if 4 * words <= input_offset else round_up(input_offset + input_bytes, 4) // 4
    return start, max(arena_bytes, 4 * (start + words))
