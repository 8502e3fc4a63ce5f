"""Random batches of raw windows, and of a network's inputs."""

import numpy as np
import torch
from torch import Tensor

from sensornas.data.windows import Windows
from sensornas.mcu_compiler.graph.front_end import Statistics
from sensornas.training.augment.augmenter import Augmenter
from sensornas.training.augment.perturbation import masked
from sensornas.training.augment.policy import Policy
from sensornas.training.context import TrainingContext
from sensornas.training.input_stage import InputStage

Batch = tuple[Tensor, Tensor]

BATCH = 64
BALANCE = 0.75  # 0 draws classes as often as they occur and 1 all alike; the score is macro F1, which counts all alike
DRAWN_AT_ONCE = 1 << 14
RING, RENEWED, REUSES = 4096, 128, 6


class BatchSampler:
    """`sampler()` gives windows (n, window, channels) of `rows`, augmented by the policy, and targets (n, outputs).

    A window whose successor is among the rows too may start anywhere between the two, as it will on the device.
    """

    def __init__(self, context: TrainingContext, rows: np.ndarray, seed: int, policy: Policy | None = None) -> None:
        _, window, channels = context.samples.shape
        self._samples = torch.from_numpy(context.samples).view(-1, channels)
        self._context, self._time = context, np.arange(window)
        weights = np.bincount(context.label[rows])[context.label[rows]] ** -BALANCE
        self._rows, self._weights, self._chances = rows, weights, weights / weights.sum()
        self._continued = np.zeros(len(context.label), bool)
        self._continued[rows] = context.continued[rows] & np.isin(rows + 1, rows)
        self._rng = np.random.default_rng(seed)
        self._drawn = rows[:0]
        self._augment = policy and Augmenter(policy, context.sites, *moments(context), seed)

    def __call__(self, size: int = BATCH) -> Batch:
        if len(self._drawn) < size:
            self._drawn = self._rng.choice(self._rows, DRAWN_AT_ONCE, p=self._chances)
        rows, self._drawn = self._drawn[:size], self._drawn[size:]
        window, hop = len(self._time), self._context.hop
        time = self._time + (self._rng.integers(hop, size=size) * self._continued[rows])[:, None]
        places = rows[:, None] * window + time + (window - hop) * (time >= window)
        x = self._samples.index_select(0, torch.from_numpy(places.ravel())).view(size, window, -1)
        y = torch.from_numpy(self._context.task.targets(rows))
        return self._augment(x, y) if self._augment else (x, y)

    def emphasise(self, rows: np.ndarray, factors: np.ndarray) -> None:
        """From now on, draws these of its rows so many times as often as at first."""
        weights = self._weights.copy()
        weights[np.searchsorted(self._rows, rows)] *= factors
        self._chances, self._drawn = weights / weights.sum(), self._rows[:0]


class InputSampler:
    """`sampler()` gives a batch as the network reads it.

    A spectrogram or statistics cost more than a step of the small network behind them. So their windows wait in a
    ring, of which each step renews only a few.
    """

    def __init__(
        self, context: TrainingContext, rows: np.ndarray, seed: int, policy: Policy | None, input_stage: InputStage
    ) -> None:
        self._windows, self._input_stage = BatchSampler(context, rows, seed, policy), input_stage
        self._rng, self._stage = np.random.default_rng(seed), input_stage.preprocessing.parts[-1].stage
        self._masking = policy.perturbation.masking if policy and policy.perturbation else 0.0
        self.emphasise = self._windows.emphasise
        self._ring: Batch | None = None
        self._made = self._drawn = 0

    def __call__(self) -> Batch:
        x, y = self._from_ring() if self._stage else self._fresh(BATCH)
        if self._masking and not isinstance(self._stage, Statistics):
            for axis in (2, 3) if self._stage else (2,):
                x = masked(x, self._masking, axis, self._rng)
        return x, y

    def _fresh(self, size: int) -> Batch:
        x, y = self._windows(size)
        return self._input_stage(x), y

    def _from_ring(self) -> Batch:
        if self._ring is None or self._drawn >= REUSES * self._made:
            x, y = self._fresh(RENEWED)
            self._ring = self._ring or (torch.empty(RING, *x.shape[1:]), torch.empty(RING, *y.shape[1:]))
            start, self._made = self._made % RING, self._made + RENEWED
            self._ring[0][start : start + RENEWED], self._ring[1][start : start + RENEWED] = x, y
        self._drawn += BATCH
        chosen = torch.from_numpy(self._rng.integers(min(self._made, RING), size=BATCH))
        return self._ring[0].index_select(0, chosen), self._ring[1].index_select(0, chosen)


def continued(windows: Windows) -> np.ndarray:
    """Whether the next window has the same label and carries each one on, one hop later, without a hole."""
    follows = (
        (np.diff(windows.recording) == 0) & (np.diff(windows.label) == 0) & (np.diff(windows.start) == windows.hop)
    )
    if windows.values is not None:  # a window that starts elsewhere has other values
        follows &= (np.diff(windows.values, axis=0) == 0).all(1)
    return np.append(follows & (windows.hop <= windows.window), False)


def moments(context: TrainingContext) -> tuple[Tensor, Tensor]:
    return torch.tensor(context.scaling.mean), torch.tensor(context.scaling.std)
