"""A whole pre-training job: it learns in legs, here or on Ray, and keeps a checkpoint after each."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from sensornas.data.options import DataOptions
from sensornas.nas.checkpoints import Checkpoints
from sensornas.nas.progress import OnProgress, Progress
from sensornas.nas.runners.runner import TICK_SECONDS, Runner
from sensornas.request import PretrainRequest
from sensornas.training.quota import Quota
from sensornas.training.teachers.description import Pretraining

if TYPE_CHECKING:
    from sensornas.training.teachers.pretraining import Corpus, Pretrainer

CHECKPOINT_VERSION = 1  # raise it when Pretrainer changes; a checkpoint of another version is ignored
LEG_SHARE = 0.01  # of the job, since a longer job has a larger model to save
SHORTEST_LEG_SECONDS, LONGEST_LEG_SECONDS = 3.0, 600.0
CLOSING_SECONDS = 2.0  # for the objectives and the file
LEAST_LEFT = 0.25  # of the minutes, however long reading took


def read_and_pretrain(
    request: PretrainRequest,
    data: Sequence[Path],
    options: DataOptions,
    out: Path,
    *,
    on_progress: OnProgress | None,
    started: float,
    runner: Runner | None = None,
    checkpoints: Path | None = None,
) -> Pretraining:
    """With `checkpoints`, a second call goes on where the first was stopped. Without a `runner`, it learns here."""
    tell = on_progress or (lambda _: None)
    try:
        tell(Progress(stage="preparing", fraction=0.0, message="Reading the data"))
        from sensornas.data.reading import read_dataset
        from sensornas.training.teachers.pretraining import begin, minutes_of

        dataset = read_dataset(data, options.model_copy(update={"label_from": "none"}))
        minutes = minutes_of(Quota(steps=request.steps)) if request.steps else request.minutes
        corpus, pretrainer = begin(dataset.train, request.method, minutes, request.seed, dataset.test)
        saved = Checkpoints(checkpoints, repr((CHECKPOINT_VERSION, request, dataset.train.samples.shape)))
        leg_seconds = min(max(LEG_SHARE * 60 * minutes, SHORTEST_LEG_SECONDS), LONGEST_LEG_SECONDS)
        pretrainer = _Legs(request, corpus, runner, saved, tell, started).run(pretrainer, leg_seconds)
    finally:
        if runner:
            runner.close()
    teacher = pretrainer.teacher(corpus)
    teacher.write(out)
    warnings = [*dataset.summary.warnings, *teacher.description.warnings]
    return teacher.description.model_copy(update={"warnings": warnings})


class _Legs:
    def __init__(
        self,
        request: PretrainRequest,
        corpus: "Corpus",
        runner: Runner | None,
        checkpoints: Checkpoints,
        tell: OnProgress,
        started: float,
    ) -> None:
        self._request, self._corpus, self._runner, self._checkpoints = request, corpus, runner, checkpoints
        self._tell, self._started, self._told = tell, started, 0.0

    def run(self, pretrainer: "Pretrainer", leg_seconds: float) -> "Pretrainer":
        """The latest checkpoint, if there is one, takes the place of `pretrainer`."""
        if saved := self._checkpoints.load("latest"):
            pretrainer, seconds_spent = saved[0]
            self._started -= seconds_spent
        if self._runner:
            self._runner.start(self._corpus)
        while pretrainer.fraction < 1:
            pretrainer = self._leg(pretrainer, leg_seconds)
            self._checkpoints.save("latest", (pretrainer, time.time() - self._started))
            self._checkpoints.save(f"step {pretrainer.steps}", None)  # the service sees an advance in a new file
        return pretrainer

    def _leg(self, pretrainer: "Pretrainer", seconds: float) -> "Pretrainer":
        steps = self._request.steps
        quota = Quota(steps=steps) if steps else Quota(seconds=self._seconds_left(pretrainer.fraction))
        if self._runner is None:
            return pretrainer.learn(self._corpus, quota, seconds, self._tick)
        for ended in self._runner.run([partial(pretrainer.learn, quota=quota, pause_seconds=seconds)]):
            pretrainer = ended[1] if ended else pretrainer
            self._tick(pretrainer.fraction)
        return pretrainer

    def _seconds_left(self, fraction: float) -> float:
        total = 60 * self._request.minutes
        return max(LEAST_LEFT * total * (1 - fraction), total - (time.time() - self._started) - CLOSING_SECONDS)

    def _tick(self, fraction: float) -> None:
        if time.monotonic() - self._told >= TICK_SECONDS:
            self._told, left = time.monotonic(), None if self._request.steps else self._seconds_left(fraction)
            message = f"Pre-training {self._request.method}"
            self._tell(Progress(stage="training", fraction=fraction, seconds_left=left, message=message))
