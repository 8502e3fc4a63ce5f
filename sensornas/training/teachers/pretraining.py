"""Pre-training: a backbone learns its own task from windows, whose labels play no part."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np
import torch
from torch import Tensor

from sensornas.data.notes import counted
from sensornas.data.split import evenly
from sensornas.data.windows import Windows
from sensornas.errors import InputError
from sensornas.training.optimiser import Optimiser
from sensornas.training.quota import Quota
from sensornas.training.scaling import Scaling
from sensornas.training.teachers.backbone import Backbone
from sensornas.training.teachers.description import WINDOWS, Method, Objective, Pretraining
from sensornas.training.teachers.pretrained import BACKBONES, Pretrained

BATCH = 32
RATE_AT_64 = 3e-3  # a wider model takes a lower one
HELD_SHARE = 0.15
MOST_HELD = 512
FEWEST_WINDOWS = 32
STEPS_A_MINUTE = 2000  # for the size of a model whose steps are given
REACH = 10.0  # deviations; what lies beyond is a glitch


@dataclass(frozen=True, eq=False)
class Corpus:
    """The windows to learn from, and those that the objectives are measured on."""

    windows: Windows
    rows: np.ndarray
    held: np.ndarray  # float32 (n, window, channels)
    held_out: str  # what those are, in words
    scaling: Scaling

    def standardised(self, samples: np.ndarray) -> Tensor:
        return standardised(torch.from_numpy(samples), torch.tensor(self.scaling.mean), torch.tensor(self.scaling.std))


class Pretrainer:
    """All that a pre-training has come to. A copy made between two calls of `learn` goes on as the original would."""

    def __init__(self, method: Method, backbone: Backbone, rng: np.random.Generator) -> None:
        self.method, self.backbone = method, backbone
        self.steps, self.fraction = 0, 0.0
        self._optimiser = Optimiser(list(backbone.parameters()), RATE_AT_64 * min(1, 64 / backbone.size))
        self._rng, self._torch_rng = rng, torch.get_rng_state()

    def learn(
        self,
        corpus: Corpus,
        quota: Quota,
        pause_seconds: float = inf,
        on_step: Callable[[float], None] = lambda fraction: None,
    ) -> "Pretrainer":
        """Goes on until `fraction` is 1, or for `pause_seconds`. `quota` holds all the steps, and the seconds left."""
        started, first = time.monotonic(), self.fraction
        torch.set_rng_state(self._torch_rng)
        for _ in Quota(seconds=pause_seconds):
            x = corpus.standardised(corpus.windows.samples[self._rng.choice(corpus.rows, BATCH)])
            self._optimiser.step(self.backbone.attempt(x).loss, self.fraction)
            self.steps += 1
            by_time = first + (1 - first) * (time.monotonic() - started) / max(quota.seconds, 1e-9)
            self.fraction = min(1.0, max(self.steps / quota.steps, by_time))
            on_step(self.fraction)
            if self.fraction == 1:
                break
        self._torch_rng = torch.get_rng_state()
        return self

    def teacher(self, corpus: Corpus) -> Pretrained:
        torch.set_rng_state(self._torch_rng)
        windows, objectives = corpus.windows, _objectives(self.backbone, corpus.standardised(corpus.held))
        description = Pretraining(
            method=self.method,
            size=self.backbone.size,
            parameters=sum(tensor.numel() for tensor in self.backbone.parameters()),
            window=windows.window,
            rate_hz=windows.rate_hz,
            channels=list(windows.channels),
            units=list(windows.units),
            mean=list(corpus.scaling.mean),
            std=list(corpus.scaling.std),
            windows=len(corpus.rows),
            subjects=[windows.subjects[n] for n in np.unique(windows.subject[corpus.rows])] if windows.subjects else [],
            steps=self.steps,
            held_out=f"{counted(len(corpus.held), 'window')} of {corpus.held_out}",
            objectives=objectives,
            warnings=[
                f"It does no better than {each.trivial} ({each.name}). Give it more minutes or more data."
                for each in objectives
                if each.error >= each.trivial_error
            ],
        )
        return Pretrained(description, {name: tensor.numpy() for name, tensor in self.backbone.state_dict().items()})


def pretrain(windows: Windows, method: Method, quota: Quota, seed: int, test: Windows | None = None) -> Pretrained:
    """From start to end, without a pause."""
    corpus, pretrainer = begin(windows, method, minutes_of(quota), seed, test)
    return pretrainer.learn(corpus, quota).teacher(corpus)


def begin(
    windows: Windows, method: Method, minutes: float, seed: int, test: Windows | None
) -> tuple[Corpus, Pretrainer]:
    """`minutes` choose the size. The objectives are measured on `test`, or else on a held-out part of the windows."""
    if not WINDOWS[0] <= windows.window <= WINDOWS[1]:
        message = (
            f"Pre-training takes windows of {WINDOWS[0]} to {WINDOWS[1]} samples, and these have {windows.window}."
        )
        raise InputError(f"{message} Set --window.", "window")
    if len(windows) < FEWEST_WINDOWS:
        raise InputError(f"Pre-training needs {FEWEST_WINDOWS} windows, and there are {len(windows)}. Record more.")
    rng = np.random.default_rng(seed)
    if test is None or len(test) < 2:
        rows, held, held_out = _split(windows, rng)
    else:
        rows, held_out = np.arange(len(windows)), "test data"
        held = test.samples[evenly(np.arange(len(test)), MOST_HELD)]
    corpus = Corpus(windows, rows, held, held_out, Scaling.fit(windows.samples, rows))
    torch.manual_seed(seed)
    backbone = BACKBONES[method](windows.window, len(windows.channels), size_for(BACKBONES[method].SIZES, minutes))
    return corpus, Pretrainer(method, backbone, rng)


def minutes_of(quota: Quota) -> float:
    return min(quota.seconds / 60, quota.steps / STEPS_A_MINUTE)


def size_for(sizes: dict[float, int], minutes: float) -> int:
    return max(size for least, size in sizes.items() if minutes >= least)


def standardised(x: Tensor, mean: Tensor, std: Tensor) -> Tensor:
    return ((x - mean) / std).clamp(-REACH, REACH)


def _split(windows: Windows, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, str]:
    """The rows to learn from, the samples held out, and what those are."""
    subjects = rng.permutation(np.unique(windows.subject))
    subjects = subjects[: round(HELD_SHARE * len(subjects) + 0.3)]
    held = np.isin(windows.subject, subjects)
    if 2 <= held.sum() <= 0.6 * len(windows):
        samples = windows.samples[evenly(np.flatnonzero(held), MOST_HELD)]
        return np.flatnonzero(~held), samples, counted(len(subjects), "held-out subject")
    order, end = np.lexsort((windows.start, windows.recording)), round((1 - HELD_SHARE) * len(windows))
    gap = min(windows.window // windows.hop, end // 2)
    return order[: end - gap], windows.samples[evenly(order[end:], MOST_HELD)], "the end of the recordings"


@torch.no_grad()
def _objectives(backbone: Backbone, x: Tensor) -> list[Objective]:
    backbone.eval()
    batches = x[torch.randperm(len(x))].tensor_split(-(-len(x) // BATCH))
    errors = torch.stack([torch.tensor(backbone.attempt(batch).errors) for batch in batches]).mean(0).tolist()
    return [
        Objective(name=name, error=error, trivial=trivial, trivial_error=trivial_error)
        for (name, trivial), (error, trivial_error) in zip(backbone.OBJECTIVES, errors, strict=True)
    ]
