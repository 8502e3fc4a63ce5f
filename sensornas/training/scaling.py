"""From the user's units to the network's input: constants fitted on training windows."""

from dataclasses import dataclass, replace

import numpy as np

from sensornas.data.split import evenly
from sensornas.mcu_compiler.graph.front_end import Spectrogram, Statistics
from sensornas.mcu_compiler.graph.model import Column, Preprocessing
from sensornas.mcu_compiler.graph.preprocess import INPUT_LIMIT, unrounded

INPUT_SCALE = 1 / 32  # the value of one int8 step to the network
LINEAR_REACH = 5.0  # standard deviations that a linear channel spans on each side
COMPANDED_REACH = 10.0
GLITCH_REACH = 8.0  # a sample this many times beyond the strongest class's usual peak sets no scale
MOST_SAMPLES = 200_000
FEWEST_WINDOWS_A_CLASS = 32
MOST_STAGE_VALUES = 1 << 21
LEAST_LOG_SPREAD = 0.125  # in doublings: finer steps than this gives would magnify the C's own rounding
LEAST_SPREAD = 1 / 16
STEPS_A_DOUBLING = 10.0


@dataclass(frozen=True)
class Scaling:
    """Both ways to scale each channel."""

    mean: tuple[float, ...]
    std: tuple[float, ...]
    linear: tuple[Column, ...]
    companded: tuple[Column, ...]
    zero_centred: frozenset[int]  # channels that rest at one value, and so are companded unless a search says not

    @classmethod
    def fit(cls, samples: np.ndarray, rows: np.ndarray, label: np.ndarray | None = None) -> "Scaling":
        """On the windows `rows` of (n, window, channels).

        The range covers the usual peak of every class, however rare, and ignores glitches, which are in few windows.
        """
        count = max(1, MOST_SAMPLES // samples.shape[1])
        values = np.ascontiguousarray(samples[evenly(rows, count)].reshape(-1, samples.shape[2]).T, np.float64)
        median = np.median(values, 1)
        classes = [rows] if label is None else [rows[label[rows] == each] for each in np.unique(label[rows])]
        each = max(FEWEST_WINDOWS_A_CLASS, count // len(classes))
        peaks = [np.abs(samples[evenly(own, each)] - median).max(1) for own in classes]
        usual_peak, high_peak = np.max([np.quantile(own, (0.5, 0.8), axis=0) for own in peaks], 0)
        sound = np.abs(values - median[:, None]) <= np.where(high_peak > 0, GLITCH_REACH * high_peak, np.inf)[:, None]
        mean, std = values.mean(1, where=sound), values.std(1, where=sound)
        # A constant channel has no spread to scale by, and none has one finer than float32 resolves.
        std = np.where(std > 1e-30, np.maximum(std, 2.0**-24 * np.abs(mean)), np.maximum(np.abs(mean), 1.0))
        # The compander is linear up to the knee, which sits where the quietest quarter of the samples ends.
        knee = np.clip(np.quantile(np.abs(values - median[:, None]), 0.25, axis=1), std / 32, std)
        gain = INPUT_LIMIT / np.maximum(LINEAR_REACH * std, usual_peak)
        log_gain = INPUT_LIMIT / np.log2(1 + np.maximum(COMPANDED_REACH * std, 2 * usual_peak) / knee)
        resting = (np.abs(median) < 0.1 * std) & (knee < 0.15 * std) | (usual_peak > COMPANDED_REACH * std)
        channels = range(len(mean))
        return cls(
            tuple(mean.tolist()),
            tuple(std.tolist()),
            tuple(Column(c, False, _single(mean[c]), _single(gain[c])) for c in channels),
            tuple(Column(c, True, _single(median[c]), _single(1 / knee[c]), _single(log_gain[c])) for c in channels),
            frozenset(np.flatnonzero(resting).tolist()),
        )

    def fill(self, preprocessing: Preprocessing) -> Preprocessing:
        """With the constants of its columns. A stage reads columns of unit variance."""

        def fitted(channel: int, companded: bool) -> Column:
            if preprocessing.stage:
                return Column(channel, False, _single(self.mean[channel]), _single(1 / self.std[channel]))
            return (self.companded if companded else self.linear)[channel]

        columns = tuple(fitted(c.channel, c.companded) for c in preprocessing.columns)
        return replace(preprocessing, columns=columns, joined=preprocessing.joined and self.fill(preprocessing.joined))


def fit_stage(preprocessing: Preprocessing, samples: np.ndarray, rows: np.ndarray) -> Preprocessing:
    """With the offsets and gains of its stage, which has none yet. Its columns must be filled."""
    if preprocessing.stage is None:
        return preprocessing
    count = max(256, MOST_STAGE_VALUES // samples[0].size)
    values = unrounded(preprocessing, samples[evenly(rows, count)])
    stage = preprocessing.stage
    if isinstance(stage, Spectrogram) and values.shape[1] == 1 and not stage.means:
        # A lone spectrum is read along frequency, and scaling its bands apart would move its peaks.
        levels = np.repeat(values.reshape(len(values), -1, stage.bands.count).mean((0, 2)), stage.bands.count)
        stage = replace(stage, offsets=tuple(map(_single, levels)), gains=(STEPS_A_DOUBLING,) * len(levels))
        return replace(preprocessing, stage=stage)
    return replace(preprocessing, stage=standardised(stage, values.reshape(-1, values.shape[2])))


def standardised(stage: Spectrogram | Statistics, values: np.ndarray) -> Spectrogram | Statistics:
    """The stage that gives these unscaled values (n, values) unit variance, or less where they would then clip."""
    if isinstance(stage, Spectrogram):
        logarithmic = np.resize([True] * stage.bands.count + [False] * stage.means, values.shape[1])
    else:
        logarithmic = np.array([feature.kind in ("deviation", "peak", "step", "band") for feature in stage.features])
    low, high = np.quantile(values, (0.005, 0.995), axis=0)
    kept = values.clip(low, high).astype(np.float64)
    mean = kept.mean(0)
    reach = np.maximum(high - mean, mean - low) / (INPUT_LIMIT * INPUT_SCALE)
    spread = np.max([kept.std(0), reach, np.where(logarithmic, LEAST_LOG_SPREAD, LEAST_SPREAD)], 0)
    offsets, gains = (tuple(map(_single, each)) for each in (mean, 1 / (INPUT_SCALE * spread)))
    if isinstance(stage, Spectrogram):
        return replace(stage, offsets=offsets, gains=gains)
    constants = zip(stage.features, offsets, gains, strict=True)
    return replace(stage, features=tuple(replace(f, offset=offset, gain=gain) for f, offset, gain in constants))


def _single(value: float) -> float:
    return float(np.float32(value))
