"""Self-training: a discriminant on every statistic labels the unlabelled windows, learns from them, and repeats.

The labels are pulled part of the way towards the labelled classes' shares, as in ReMixMatch (Berthelot et al., ICLR
2020), since a class that starts with too many would go on to take more.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from sensornas.data.split import Fold, evenly
from sensornas.mcu_compiler.graph.preprocess import unrounded
from sensornas.search_spaces.decisions import SearchProblem
from sensornas.search_spaces.families.features import FEATURES, candidates
from sensornas.training.context import TrainingContext
from sensornas.training.linear import Discriminant
from sensornas.training.quota import Quota
from sensornas.training.teachers.lesson import Lesson, agreed

ROUNDS = 10
FIRST_SHRINKAGE, SHRINKAGE = 1.0, 0.3
MARGIN = 2.0  # the median gap between a window's two likeliest classes, in logits
CONFIDENT = 0.75  # the share of each class's windows that the next round learns from
LABELLED_SHARE = 0.1  # of the windows fitted, at least: few labels are repeated until they have it
MOST_FITTED = 2000  # labelled windows, and as many unlabelled
FEWEST_TO_CENTRE = 30
CHUNK_SAMPLES = 1 << 20


@dataclass(frozen=True)
class SelfTraining:
    """With `consistent`, neighbours in time are made to agree, and each subject's mean statistics are taken out."""

    consistent: bool
    effort: float = 0.1

    @property
    def name(self) -> str:
        return "consistency" if self.consistent else "pseudo-labels"

    def __call__(self, context: TrainingContext, quota: Quota, fold: Fold, seed: int) -> Lesson:
        material = context.material
        assert material
        rows, (labelled, unlabelled) = material.open_to(fold), _statistics(context)
        label, values = context.label[fold.train], np.concatenate([labelled[fold.train], unlabelled[rows]])
        mean, spread = values.mean(0), values.std(0) + 1e-3
        x, held = (((each - mean) / spread).clip(-4, 4) for each in (values, labelled[fold.held]))
        subject = np.concatenate([material.labelled_subject[fold.train], material.subject[rows]])
        seen, linked = _centred(x, subject) if self.consistent else x, material.steps_of(rows) > 0

        known = np.concatenate(
            [evenly(np.flatnonzero(label == c), MOST_FITTED // context.task.outputs) for c in np.unique(label)]
        )
        fitted, classes, probabilities = known, label, np.zeros((0, context.task.outputs))
        for number in range(ROUNDS if len(rows) else 0):
            shrinkage = SHRINKAGE if number else FIRST_SHRINKAGE
            logits = _logits(seen[fitted], classes[fitted], seen[len(label) :], context, shrinkage)
            probabilities = _aligned(logits, np.bincount(label, minlength=context.task.outputs))
            probabilities = agreed(probabilities, linked) if self.consistent else probabilities
            classes, sure = np.append(label, probabilities.argmax(1)), evenly(_surest(probabilities), MOST_FITTED)
            fitted = np.append(np.tile(known, 1 + int(LABELLED_SHARE * len(sure) / len(known))), len(label) + sure)
        predicted = _logits(x[fitted], classes[fitted], held, context, SHRINKAGE).argmax(1)
        sharpened = probabilities**2 / (probabilities**2).sum(1, keepdims=True)
        return Lesson(sharpened.astype(np.float32), None, predicted)


def _statistics(context: TrainingContext) -> list[np.ndarray]:
    """Of the labelled windows, and of the unlabelled."""
    assert context.material
    if SelfTraining not in context.memo:
        problem = SearchProblem(context.samples.shape[1], context.samples.shape[2], context.task.outputs)
        spec = FEATURES.spec(problem, {"features": len(candidates(problem)), "hidden": 0})
        preprocessing, step = context.scaling.fill(spec.preprocessing), CHUNK_SAMPLES // context.samples[0].size + 1
        context.memo[SelfTraining] = [
            np.nan_to_num(
                np.concatenate([unrounded(preprocessing, x[n : n + step])[:, 0] for n in range(0, len(x), step)])
            )
            for x in (context.samples, context.material.samples)
        ]
    return context.memo[SelfTraining]


def _centred(x: np.ndarray, subject: np.ndarray) -> np.ndarray:
    x = x.copy()
    for own in (subject == each for each in np.unique(subject)):
        if own.sum() >= FEWEST_TO_CENTRE:
            x[own] -= x[own].mean(0)
    return x


def _logits(
    x: np.ndarray, label: np.ndarray, asked: np.ndarray, context: TrainingContext, shrinkage: float
) -> np.ndarray:
    weights, biases = Discriminant.fit(x, label, context.task.outputs).solve(np.arange(x.shape[1]), shrinkage)
    return asked @ weights.T.astype(np.float32) + biases


def _aligned(logits: np.ndarray, counts: np.ndarray) -> np.ndarray:
    second, first = np.sort(logits, 1)[:, -2:].T
    probabilities = softmax(logits * MARGIN / (np.median(first - second) + 1e-6), 1)
    probabilities *= (counts + 1) / (probabilities.mean(0) + 1e-9)
    return probabilities / probabilities.sum(1, keepdims=True)


def _surest(probabilities: np.ndarray) -> np.ndarray:
    guessed, order = probabilities.argmax(1), np.argsort(-probabilities.max(1), kind="stable")
    classes = [order[guessed[order] == each] for each in np.unique(guessed)]
    return np.sort(np.concatenate([own[: max(1, round(CONFIDENT * len(own)))] for own in classes]))
