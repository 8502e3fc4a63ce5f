"""Classification: one label a window, scored by macro F1, and on request the answer that a window is unknown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sensornas.data.windows import Windows
from sensornas.errors import InputError
from sensornas.mcu_compiler.graph import Quantisation
from sensornas.mcu_compiler.graph.answers import UNKNOWN, Answer, Classes, Mixture
from sensornas.mcu_compiler.graph.model import Model
from sensornas.tasks.scores import AnyScore, ClassScore, Score
from sensornas.tasks.task import Held, Task

if TYPE_CHECKING:
    from torch import Tensor

LABEL_SMOOTHING = 0.1
NEAR_CHANCE = 0.15  # of the way from chance to a perfect score
REJECTED_AS_FAR, REJECTED_AS_UNSURE = 0.045, 0.005  # of held-out windows of known classes
TEMPERATURES = 2.0 ** np.arange(-2, 2.01, 0.125)
CALIBRATION_BINS = 10


@dataclass(frozen=True, eq=False)
class Classify(Task):
    name = "classify"
    metric = "macro F1"

    unknown: bool = False

    @classmethod
    def of(cls, windows: Windows, unknown: bool = False) -> tuple[Windows, Classify]:
        if len(np.unique(windows.label)) < 2:
            raise InputError(
                f"The data has one class, {windows.labels[0]!r}. Add recordings of at least one more or, to learn "
                "what is normal from this one alone, use --task anomaly.",
                "task",
            )
        return windows, cls(windows.labels, windows.label, unknown)

    @property
    def tunes_answer(self) -> bool:
        return self.unknown

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return cross_entropy(outputs, targets)

    def judge(self, held: Held) -> float:
        return macro_f1(self.label[held.rows], held.outputs.argmax(1))

    def temperature(self, held: Sequence[Held]) -> float:
        """What to divide the logits by, so that held-out windows given 80% are right that often."""
        logits = np.log(np.concatenate([each.outputs for each in held]) + 1e-9)
        right = logits.argmax(1) == self.label[np.concatenate([each.rows for each in held])]

        def brier(temperature: float) -> float:
            powers = np.exp((logits - logits.max(1, keepdims=True)) / temperature)
            return float(np.mean((1 / powers.sum(1) - right) ** 2))

        return float(min(TEMPERATURES, key=brier))

    def answer(self, held: Sequence[Held], output: Quantisation, mixture: Mixture | None) -> Answer:
        if mixture is None:
            return Classes()
        distances = np.concatenate([each.distances for each in held if each.distances is not None])
        tops = np.concatenate([each.outputs.max(1) for each in held])
        threshold = float(np.float32(np.quantile(distances, 1 - REJECTED_AS_FAR)))
        return Classes(replace(mixture, threshold=threshold), int(np.quantile(tops, REJECTED_AS_UNSURE) * 255.9) - 128)

    def score(self, windows: Windows, rows: np.ndarray, steps: np.ndarray, model: Model) -> AnyScore:
        answer = model.answer
        assert isinstance(answer, Classes)
        outputs, truth = steps[:, : self.outputs], in_terms_of(self.labels, windows)[0][rows]
        found = score(self.labels, windows, rows, outputs.argmax(1))
        top = (outputs.max(1).astype(float) + 128) / 256
        gaps = np.bincount((top * CALIBRATION_BINS).astype(int), top - (outputs.argmax(1) == truth))
        more: dict[str, float | None] = {"calibration_error": float(np.abs(gaps).sum() / len(rows))}
        if answer.novelty:
            rejected, known = answer.labels(outputs, steps[:, self.outputs :]) == UNKNOWN, truth < self.outputs
            for name, part in (("known_rejected", known), ("unknown_caught", ~known)):
                more[name] = float(rejected[part].mean()) if part.any() else None
        return found.model_copy(update=more)

    def doubts(self, held: Sequence[Held], score: AnyScore) -> list[str]:
        assert isinstance(score, Score)
        chance = 1 / self.outputs
        if score.macro_f1 >= chance + NEAR_CHANCE * (1 - chance):
            return []
        return [
            f"The model is near chance: {score.macro_f1:.0%} on held-out data, where guessing gives about "
            f"{chance:.0%}. Check the labels and channels with `sensornas inspect`, and try a longer window."
        ]


def cross_entropy(logits: Tensor, soft_labels: Tensor) -> Tensor:
    from torch.nn import functional  # reading a report must not wait for torch

    return functional.cross_entropy(logits, soft_labels, label_smoothing=LABEL_SMOOTHING)


def macro_f1(truth: np.ndarray, predicted: np.ndarray) -> float:
    """Over the classes that occur or are predicted."""
    confusion = _confusion(truth, predicted, max(truth.max(), predicted.max()) + 1)
    seen = confusion.sum(0) + confusion.sum(1)
    return float(np.mean(2 * confusion.diagonal()[seen > 0] / seen[seen > 0]))


def _confusion(truth: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """Rows are the truth. scikit-learn's would cost every process of a job over a second to import."""
    confusion = np.zeros((classes, classes), int)
    np.add.at(confusion, (truth, predicted), 1)
    return confusion


def in_terms_of(labels: Sequence[str], windows: Windows) -> tuple[np.ndarray, list[str]]:
    """The windows' labels as numbers into `labels`, which is extended by those it lacks."""
    names = [*labels, *(name for name in windows.labels if name not in labels)]
    return np.array([names.index(name) for name in windows.labels])[windows.label], names


def score(labels: Sequence[str], windows: Windows, rows: np.ndarray, predicted: np.ndarray) -> Score:
    """A label that the model lacks counts against it, and has no row in the confusion matrix."""
    truth, names = in_terms_of(labels, windows)
    truth, subject, known = truth[rows], windows.subject[rows], len(labels)
    confusion = _confusion(truth, predicted, len(names))
    right, said, present = confusion.diagonal(), confusion.sum(0), confusion.sum(1)
    columns = (right / said.clip(1), right / present.clip(1), 2 * right / (said + present).clip(1), present)
    return Score(
        macro_f1=macro_f1(truth, predicted),
        accuracy=float(np.mean(truth == predicted)),
        windows=len(rows),
        confusion=confusion[:known, :known].tolist(),
        classes={
            name: ClassScore(precision=precision, recall=recall, f1=f1, windows=int(count))
            for name, precision, recall, f1, count in zip(names, *columns, strict=True)
        },
        subjects={
            name: macro_f1(truth[own], predicted[own])
            for number, name in enumerate(windows.subjects)
            if (own := subject == number).any()
        },
    )
