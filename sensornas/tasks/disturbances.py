"""Made-up faults, which a good detector notices, and made-up variation, which it ignores. `x` is (time, channels)."""

from collections.abc import Callable

import numpy as np

Rng = np.random.Generator

VARIED_GAIN_DB, VARIED_SPEED = 1.0, 0.02  # deviations: a sensor mounted anew, or a motor under another load
OVERSAMPLING = 4


def tone(x: np.ndarray, rng: Rng) -> np.ndarray:
    """An imbalance, or a new resonance."""
    cycles = np.exp(rng.uniform(np.log(2), np.log(max(2.5, 0.45 * len(x)))))
    wave = np.sin(2 * np.pi * cycles * np.arange(len(x))[:, None] / len(x) + rng.uniform(0, 7, x.shape[1]))
    return x + wave * _strengths(x, rng, 0.15, 0.8)


def band(x: np.ndarray, rng: Rng) -> np.ndarray:
    """An octave that is louder or quieter."""
    spectrum = np.fft.rfft(x, axis=0)
    low = max(1, int(len(spectrum) * rng.uniform(0.02, 0.5)))
    spectrum[low : 2 * low + 1] *= 10 ** (rng.choice([-1, 1, 1]) * rng.uniform(3, 8) / 20)
    return np.fft.irfft(spectrum, len(x), axis=0)


def knocks(x: np.ndarray, rng: Rng) -> np.ndarray:
    period = max(2, int(len(x) * rng.uniform(0.1, 0.8)))
    return x + (np.arange(len(x)) % period == rng.integers(period))[:, None] * _strengths(x, rng, 2, 6)


def noise(x: np.ndarray, rng: Rng) -> np.ndarray:
    return x + rng.normal(size=x.shape) * _strengths(x, rng, 0.2, 0.8)


def gain(x: np.ndarray, rng: Rng) -> np.ndarray:
    return x + (x - x.mean(0)) * _strengths(x, rng, 0.2, 0.7) / (x.std(0) + 1e-30)


def level(x: np.ndarray, rng: Rng) -> np.ndarray:
    return x + rng.choice([-1, 1]) * _strengths(x, rng, 0.3, 2)


DISTURBANCES: tuple[Callable[[np.ndarray, Rng], np.ndarray], ...] = (tone, band, knocks, noise, gain, level)


def disturbed(windows: np.ndarray, rng: Rng) -> np.ndarray:
    kinds = rng.integers(len(DISTURBANCES), size=len(windows))
    return np.array([DISTURBANCES[k](x.astype(float), rng) for k, x in zip(kinds, windows, strict=True)], np.float32)


def varied(windows: np.ndarray, rng: Rng) -> np.ndarray:
    """As another recording of the same normal state might be. Plain interpolation would dull the high bands."""
    from scipy.signal import resample

    last, results = windows.shape[1] - 1, np.empty_like(windows)
    for x, result in zip(windows.astype(float), results, strict=True):
        fine = resample(np.concatenate([x, x[::-1]]) - x.mean(0), 2 * OVERSAMPLING * len(x))
        times = (np.arange(len(x)) - last / 2) * np.exp(rng.normal(0, VARIED_SPEED)) + last / 2
        gains = 10 ** (rng.normal(0, VARIED_GAIN_DB, x.shape[1]) / 20)
        result[:] = x.mean(0) + fine[np.rint(OVERSAMPLING * times).astype(int)] * gains
    return results


def _strengths(x: np.ndarray, rng: Rng, low: float, high: float) -> np.ndarray:
    """For each channel, in its own deviations. About half are left alone, but never all."""
    touched = (rng.random(x.shape[1]) < 0.5) | (np.arange(x.shape[1]) == rng.integers(x.shape[1]))
    return touched * x.std(0) * np.exp(rng.uniform(np.log(low), np.log(high)))
