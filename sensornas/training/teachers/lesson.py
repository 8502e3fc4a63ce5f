"""What a teacher hands to a student, and the student that learns from it (Hinton, Vinyals and Dean, 2015)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from sensornas.data.split import Fold
from sensornas.search_spaces.builder import NetworkSpec
from sensornas.tasks.classify import Classify
from sensornas.training.augment.policy import Policy
from sensornas.training.context import TrainingContext
from sensornas.training.quota import Quota
from sensornas.training.trainer import Trained

TEACHER_TRUST = 0.5  # the teacher's share in the target of a window that has a label
LABELLED_SHARE, MOST_REPEATS = 0.5, 20  # few labelled windows are repeated, up to this share of the unlabelled
NEIGHBOURLY_PASSES = 8


@dataclass(frozen=True, eq=False)
class Lesson:
    """A teacher's probabilities, (rows, classes), once it has learned from one fold."""

    unlabelled: np.ndarray  # of the rows that are open to the fold
    labelled: np.ndarray | None  # of the fold's training rows, where they add to the labels
    predicted: np.ndarray  # its class for each of the fold's held rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Distil(Classify):
    """Classification, with probabilities as targets."""

    soft: np.ndarray

    def targets(self, rows: np.ndarray) -> np.ndarray:
        return self.soft[rows]


class TeacherRecipe(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def effort(self) -> float:
        """The work of its training, beside the delivered model's."""

    def __call__(self, context: TrainingContext, quota: Quota, fold: Fold, seed: int) -> Lesson: ...


@dataclass(frozen=True, eq=False)
class Student:
    """A trainer, given a teacher's answers beside the labels. On a fold without a lesson, the teacher learns first."""

    trainer: Callable[[TrainingContext, Quota, NetworkSpec, Policy, Fold, int, int], Trained]
    teacher: TeacherRecipe
    lessons: Mapping[bytes, Lesson]  # by `key_of` their fold

    def __call__(
        self,
        context: TrainingContext,
        quota: Quota,
        spec: NetworkSpec,
        policy: Policy,
        fold: Fold,
        seed: int,
        held: int,
    ) -> Trained:
        if (lesson := self.lessons.get(key_of(fold))) is None:
            share = self.teacher.effort / (1 + self.teacher.effort)
            lesson, quota = self.teacher(context, quota.portion(share), fold, seed), quota.portion(1 - share)
        context, fold = enlarged(context, fold, lesson)
        return self.trainer(context, quota, spec, policy, fold, seed, held)


def key_of(fold: Fold) -> bytes:
    return fold.train.tobytes()


def enlarged(context: TrainingContext, fold: Fold, lesson: Lesson) -> tuple[TrainingContext, Fold]:
    """With the unlabelled windows after the labelled ones, whose rows keep their numbers."""
    assert context.material
    rows, soft = context.material.open_to(fold), context.task.targets(np.arange(len(context.label)))
    if lesson.labelled is not None:
        soft[fold.train] += TEACHER_TRUST * (lesson.labelled - soft[fold.train])
    if not len(rows):
        return replace(context, task=Distil(context.task.labels, context.label, soft=soft)), fold
    repeats = min(MOST_REPEATS, int(LABELLED_SHARE * len(rows) / len(fold.train)))
    again, guessed = np.tile(fold.train, repeats), lesson.unlabelled.argmax(1)
    continued = (context.material.steps_of(rows) == context.hop) & np.append(np.diff(guessed) == 0, False)
    larger = replace(
        context,
        samples=np.concatenate([context.samples, context.samples[again], context.material.samples[rows]]),
        task=Distil(
            context.task.labels,
            np.concatenate([context.label, context.label[again], guessed]),
            soft=np.concatenate([soft, soft[again], lesson.unlabelled], dtype=np.float32),
        ),
        continued=np.concatenate(
            [context.continued, np.zeros(len(again), bool), continued & (context.hop <= context.samples.shape[1])]
        ),
        memo={},
    )
    return larger, Fold(np.append(fold.train, np.arange(len(context.label), len(larger.label))), fold.held)


def agreed(probabilities: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """Each window's probabilities, averaged with its neighbours' in time: they seldom differ in class."""
    for _ in range(NEIGHBOURLY_PASSES):
        total = probabilities.copy()
        total[:-1] += probabilities[1:] * linked[:-1, None]
        total[1:] += probabilities[:-1] * linked[:-1, None]
        probabilities = total / total.sum(1, keepdims=True)
    return probabilities
