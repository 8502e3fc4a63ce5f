"""Anomalies: how strange a window is, learned from normal data alone. Labelled faults only score."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from sensornas.data.notes import listing
from sensornas.data.split import Fold, Split, evenly, split, taken
from sensornas.data.windows import Windows
from sensornas.errors import InputError
from sensornas.mcu_compiler.graph import Quantisation
from sensornas.mcu_compiler.graph.answers import Anomaly, Answer, Mixture
from sensornas.mcu_compiler.graph.model import Model
from sensornas.tasks.disturbances import disturbed, varied
from sensornas.tasks.scores import AnomalyScore, AnyScore, StrangeWindow
from sensornas.tasks.task import Held, Task

if TYPE_CHECKING:
    from torch import Tensor

NORMAL, MADE_UP, FAULT, VARIED = range(4)
MOST_MADE_UP = 1500
FEWEST_SUBJECTS = 5  # to learn what a new one looks like
BINS = 36
MOST_CAUSES = 6
MOST_STRANGEST = 5


@dataclass(frozen=True, eq=False)
class Monitor(Task):
    """Its windows are the data's own, then copies of some normal ones. `label` tells the kinds.

    Disturbed copies stand in for faults. Where only blocks of time can be held out, they cannot show how recordings
    differ, so varied copies stand in for other recordings.
    """

    name = "anomaly"
    metric = "AUC on made-up faults"
    softmax = False
    output_range = (-4.0, 4.0)

    normal: tuple[str, ...]  # the labels of the normal data
    false_alarm_share: float
    copied: np.ndarray  # the rows that the copies came from

    @classmethod
    def of(cls, windows: Windows, normal: str | None, false_alarm_share: float, seed: int) -> tuple[Windows, Monitor]:
        if normal is not None and normal not in windows.labels:
            raise InputError(f"No label is {normal!r}. The normal one is among: {listing(windows.labels)}.", "normal")
        kept = windows.labels if normal is None else (normal,)
        label = np.where(np.isin(windows.label, [windows.labels.index(name) for name in kept]), NORMAL, FAULT)
        copied = evenly(np.flatnonzero(label == NORMAL), MOST_MADE_UP)
        # In reverse, so that training takes no copy for the sequel of the one before.
        others = copied[::-1] if _normal_split(windows, label, seed).kind == "time" else copied[:0]
        extended = taken(windows, np.concatenate([np.arange(len(windows)), copied, others]))
        label, rng = np.append(label, [MADE_UP] * len(copied) + [VARIED] * len(others)), np.random.default_rng(seed)
        extended.samples[label == MADE_UP] = disturbed(windows.samples[copied], rng)
        extended.samples[label == VARIED] = varied(windows.samples[others], rng)
        extended.label[label == MADE_UP] = len(windows.labels)  # a finalist is scored on them, and they are not normal
        task = cls(("normal", "anomaly"), label, kept, false_alarm_share, np.append(copied, others))
        return replace(extended, labels=(*windows.labels, "made-up faults")), task

    @property
    def tunes_answer(self) -> bool:
        return True

    def split(self, windows: Windows, seed: int) -> Split:
        """A copy goes where its original does. The validation part holds no copy, and every labelled fault."""
        normal, parts = np.flatnonzero(self.label == NORMAL), _normal_split(windows, self.label, seed)
        first = len(self.label) - len(self.copied)

        def with_copies(places: np.ndarray, *kinds: int) -> np.ndarray:
            copies = np.isin(self.copied, normal[places]) & np.isin(self.label[first:], kinds)
            return np.append(normal[places], first + np.flatnonzero(copies))

        choosing = [Fold(with_copies(f.train, VARIED), with_copies(f.held, VARIED, MADE_UP)) for f in parts.choosing]
        held = np.union1d(normal[parts.validation.held], np.flatnonzero(self.label == FAULT))
        validation = Fold(with_copies(parts.validation.train, VARIED), held)
        return Split(parts.kind, validation, tuple(choosing), with_copies(parts.everything, VARIED))

    def targets(self, rows: np.ndarray) -> np.ndarray:
        return np.zeros((len(rows), 1), np.float32)

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """The outputs are what an autoencoder leaves unexplained."""
        return outputs.square().mean()

    def judge(self, held: Held) -> float:
        return auc(self._scores([held], NORMAL, VARIED), self._scores([held], MADE_UP)) or 0.0

    def answer(self, held: Sequence[Held], output: Quantisation, mixture: Mixture | None) -> Answer:
        assert mixture is not None
        scores = self._scores(held, VARIED if VARIED in self.label else NORMAL)
        rank = min(len(scores), ceil((len(scores) + 1) * (1 - self.false_alarm_share)))  # as in conformal prediction
        return Anomaly(replace(mixture, threshold=float(np.sort(scores)[rank - 1])), self.false_alarm_share)

    def score(self, windows: Windows, rows: np.ndarray, steps: np.ndarray, model: Model) -> AnyScore:
        answer = model.answer
        assert isinstance(answer, Anomaly)
        terms, threshold = answer.mixture.terms(steps), answer.mixture.threshold
        scores, names = terms.mean(1), np.array(windows.labels)[windows.label[rows]]
        normal, alarms = np.isin(names, self.normal), scores > threshold
        low, high = max(1e-3, min(float(scores.min()), threshold / 2)), max(2e-3, float(scores.max()), 2 * threshold)
        edges = np.geomspace(low, high, BINS + 1)
        groups = {"normal": normal, **{str(name): names == name for name in np.unique(names[~normal])}}

        def causes(each: np.ndarray) -> dict[str, float]:
            return {
                model.labels[n]: round(float(each[n] / each.sum()), 3)
                for n in np.argsort(-each)[:MOST_CAUSES]
                if each[n] > 0
            }

        return AnomalyScore(
            windows=len(rows),
            false_alarm_share=float(alarms[normal].mean()) if normal.any() else None,
            auc=auc(scores[normal], scores[~normal]),
            faults_caught={name: float(alarms[own].mean()) for name, own in groups.items() if own is not normal},
            threshold=threshold,
            edges=edges.tolist(),
            histograms={
                name: np.histogram(scores[own].clip(edges[0], edges[-1]), edges)[0].tolist()
                for name, own in groups.items()
            },
            causes=causes((terms[alarms] / scores[alarms, None]).sum(0)),
            strangest=[
                StrangeWindow(
                    recording=windows.recording[rows[p]],
                    start=windows.start[rows[p]],
                    label=names[p],
                    score=scores[p],
                    causes=causes(terms[p]),
                )
                for p in np.argsort(-scores)[:MOST_STRANGEST]
            ],
        )

    def doubts(self, held: Sequence[Held], score: AnyScore) -> list[str]:
        assert isinstance(score, AnomalyScore)
        warnings = [
            "The model was chosen by how well it notices made-up disturbances of held-out normal windows. Real faults "
            + (
                "only scored it."
                if score.auc is not None
                else "may differ: record some if you can, and give them with --test."
            )
        ]
        if VARIED in self.label:
            warnings.append(
                "No whole recording could be held out, so the threshold allows for made-up changes of gain and speed. "
                "Record each normal state several times, and it will follow the real ones."
            )
        if (count := len(self._scores(held, NORMAL))) * self.false_alarm_share < 3:
            warnings.append(
                f"The threshold was set on {count} held-out windows, too few to support a false alarm share of "
                f"{self.false_alarm_share:g}. Record at least {3 / self.false_alarm_share:,.0f}."
            )
        if (score.false_alarm_share or 0) > 3 * self.false_alarm_share + 0.01:
            warnings.append(
                f"{score.false_alarm_share:.0%} of held-out normal windows raised an alarm. Record normal data in more "
                "conditions, or re-fit the model on each unit."
            )
        return warnings

    def _scores(self, held: Sequence[Held], *kinds: int) -> np.ndarray:
        return np.concatenate(
            [h.distances[np.isin(self.label[h.rows], kinds)] for h in held if h.distances is not None]
        )


def _normal_split(windows: Windows, label: np.ndarray, seed: int) -> Split:
    """Its rows count the normal windows alone."""
    normal = np.flatnonzero(label == NORMAL)
    own = replace(taken(windows, normal), label=np.zeros(len(normal), np.int64), labels=("normal",))
    if 1 < len(np.unique(own.subject)) < FEWEST_SUBJECTS:  # each is a normal that the others do not show
        label = np.unique(own.subject, return_inverse=True)[1]
        own = replace(own, label=label, subject=own.label, labels=own.subjects, subjects=())
    return split(own, seed)


def auc(normal: np.ndarray, strange: np.ndarray) -> float | None:
    """The chance that a strange window scores above a normal one; a tie counts half."""
    if not len(normal) or not len(strange):
        return None
    below = [np.searchsorted(np.sort(normal), strange, side) for side in ("left", "right")]
    return float(np.mean(below) / len(normal))
