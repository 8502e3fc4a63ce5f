"""A whole job: from a request and its windows to a bundle."""

import shutil
import time
import uuid
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from sensornas.bundle.report.schema import Report
from sensornas.bundle.writer import BundleWriter
from sensornas.data.overlap import regrouped
from sensornas.data.split import Split, subject_folds
from sensornas.data.windows import Windows
from sensornas.errors import InputError
from sensornas.latency_tables.targets import Target
from sensornas.nas.budget import feasibility
from sensornas.nas.budget.pricing import budget_of
from sensornas.nas.checkpoints import Checkpoints
from sensornas.nas.delivery import deliver, replay_reserve
from sensornas.nas.progress import OnProgress
from sensornas.nas.runners.local import LocalRunner
from sensornas.nas.runners.runner import InlineRunner, Runner
from sensornas.nas.runners.shared_arrays import mapped
from sensornas.nas.schedule import Schedule
from sensornas.nas.search import search
from sensornas.nas.strategies.tuners import require_nni
from sensornas.request import SearchRequest
from sensornas.tasks.anomaly import Monitor
from sensornas.tasks.classify import Classify
from sensornas.tasks.events import Detect
from sensornas.tasks.regress import Regress, with_values
from sensornas.tasks.setup import check_targets
from sensornas.tasks.task import Task
from sensornas.training.augment.sites import infer_sites
from sensornas.training.batches import continued
from sensornas.training.context import TrainingContext
from sensornas.training.scaling import Scaling
from sensornas.training.teachers.material import Material
from sensornas.training.teachers.pretrained import Pretrained

MOST_INLINE_STEPS = 100
REGROUPED = (
    "The windows overlap each other. They were put back in order, as {:,} stretches, so that no validation window "
    "shares a sample with a training one. Naming each window's subject would give a better split."
)


def run_search(
    request: SearchRequest,
    target: Target,
    train: Windows,
    test: Windows | None,
    out: Path,
    *,
    reading: dict[str, Any] | None = None,
    warnings: Sequence[str] = (),
    on_progress: OnProgress | None = None,
    checkpoints: Path | None = None,
    runner: Runner | None = None,
    started: float | None = None,
    unlabelled: Windows | None = None,
    pretrained: Pretrained | None = None,
) -> Report:
    """Searches, trains, and leaves a checked bundle in `out`, which appears whole or not at all.

    The request's minutes count from `started`. With `checkpoints`, a second call goes on where the first was stopped.
    """
    started = started or time.time()
    if len(train.subjects) < 2 and (chained := regrouped(train)):
        train, warnings = chained, [*warnings, REGROUPED.format(chained.recording.max() + 1)]
    train, task = task_of(request, train)
    context, parts = prepare(request, target, train, task)
    if request.teacher or unlabelled:
        material = Material.of(train, unlabelled, pretrained)
        context = replace(
            context, material=replace(material, samples=mapped(material.samples)) if unlabelled else material
        )
    shape = (train.window, len(train.channels), len(task.labels), train.hop)
    feasibility.check(request, target, *shape)
    if test is not None and (test.window, test.channels) != (train.window, train.channels):
        raise InputError("The test data must have the training data's channels and window length.", "test")
    if test is not None and request.task == "regress":
        with_values(test)  # refuses labels that are no numbers now, and not after the search
    job = repr((request, target.name, train.samples.shape, zlib.crc32(train.samples[-1].tobytes()), test and len(test)))

    runner = runner or (InlineRunner() if request.steps and request.steps <= MOST_INLINE_STEPS else LocalRunner())

    with _appearing_whole(out) as folder, closing(runner) as running, _one_thread():
        schedule = Schedule(request, running, Checkpoints(checkpoints, job), on_progress, started)
        schedule.reserve_seconds = replay_reserve(request.task, len(train))
        schedule.announce("preparing", "Starting the workers")
        running.start(context)
        outcome, budget = search(schedule, context, parts), budget_of(request, target)
        writer = BundleWriter(
            context, budget, running.workers, lambda: schedule.seconds_spent, train, test, reading or {}, warnings
        )
        return deliver(schedule, writer, outcome, folder)


def task_of(request: SearchRequest, windows: Windows) -> tuple[Windows, Task]:
    """The task, and the windows as it needs them."""
    check_targets(request.task, windows)
    match request.task:
        case "events":
            return Detect.of(windows, request.background, request.false_alarms_per_hour)
        case "anomaly":
            return Monitor.of(windows, request.normal, request.false_alarm_share, request.seed)
        case "regress":
            return Regress.of(windows)
    return Classify.of(windows, request.unknown)


def prepare(
    request: SearchRequest, target: Target, train: Windows, task: Task | None = None
) -> tuple[TrainingContext, Split]:
    """Checks what the request asks of the data, splits it, and fits the scaling without the validation part."""
    if request.strategy not in feasibility.OWN_STRATEGIES:
        require_nni(request.strategy)
    if request.leave_one_subject_out:
        if request.task != "classify":
            raise InputError("Leave-one-subject-out is for --task classify. Leave it out.", "leave_one_subject_out")
        subject_folds(train)
    task = task or Classify.of(train)[1]
    parts = task.split(train, request.seed)
    sites = infer_sites(train.channels, request.sites, request.triplets)
    scaling = Scaling.fit(train.samples, parts.validation.train, task.label)
    data = (mapped(train.samples), task, continued(train), train.hop)
    return TrainingContext(request, target, *data, scaling, sites), parts


@contextmanager
def _appearing_whole(out: Path) -> Iterator[Path]:
    out = out.resolve()
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} already exists and is not an empty folder. Name another, or remove it.", "out")
    partial = out.with_name(f".{out.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        partial.mkdir(parents=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write beside {out}: {error.strerror}. Name another folder.", "out") from error
    try:
        yield partial
        if out.exists():
            out.rmdir()
        partial.rename(out)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


@contextmanager
def _one_thread() -> Iterator[None]:
    """The workers have the cores; threads here would only wait on each other."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
