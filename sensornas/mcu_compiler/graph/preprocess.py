"""Preprocessing in numpy: the reference that preprocess.onnx equals and the C follows."""

import numpy as np

from sensornas.mcu_compiler.graph.front_end import Z_LIMIT, Spectrogram
from sensornas.mcu_compiler.graph.model import Preprocessing
from sensornas.mcu_compiler.graph.stages import plog2, spectrogram, statistics

INPUT_LIMIT = 127


def preprocess(preprocessing: Preprocessing, windows: np.ndarray) -> np.ndarray:
    """Raw (n, window, channels) to int8 (n, steps, values). Halves round to even; NaN gives 0."""
    expected = (preprocessing.window, preprocessing.channels)
    if windows.shape[1:] != expected:
        raise ValueError(f"windows of shape {windows.shape[1:]} were given to a preprocessing of {expected}")
    with np.errstate(over="ignore", invalid="ignore"):
        z = unrounded(preprocessing, windows)
    return np.ascontiguousarray(np.rint(np.nan_to_num(z).clip(-INPUT_LIMIT, INPUT_LIMIT)), np.int8)


def unrounded(preprocessing: Preprocessing, windows: np.ndarray) -> np.ndarray:
    """The same in float32, before it is held within ±127 and rounded. Training reads this."""
    if preprocessing.joined:
        return np.concatenate(
            [unrounded(part, windows).reshape(len(windows), 1, -1) for part in preprocessing.parts], 2
        )
    columns = preprocessing.columns
    offset, gain, log_gain = np.array([(c.offset, c.gain, c.log_gain) for c in columns], np.float32).T
    samples = np.asarray(windows, np.float32)[:, :, [column.channel for column in columns]]
    if stage := preprocessing.stage:
        z = ((samples - offset) * gain).clip(-Z_LIMIT, Z_LIMIT)
        z[np.isnan(z)] = 0
        z = decimate(z, preprocessing.decimation)
        return spectrogram(stage, z) if isinstance(stage, Spectrogram) else statistics(stage, z)
    z = (decimate(samples, preprocessing.decimation) - offset) * gain
    companded = np.sign(z) * plog2(1 + np.abs(z)) * log_gain
    return np.where([column.companded for column in columns], companded, z)


def decimate(samples: np.ndarray, factor: int) -> np.ndarray:
    """Means of runs along axis 1: summed in order, then multiplied by 1 / factor, as a microcontroller would."""
    end = samples.shape[1] // factor * factor
    total = samples[:, 0:end:factor]
    for phase in range(1, factor):
        total = total + samples[:, phase:end:factor]
    return total * np.float32(1 / factor)
