"""Takes queued jobs to their end, through whatever happens to their workers."""

import contextlib
import logging
import math
import sqlite3
import threading
import time
from dataclasses import dataclass
from typing import IO

from sensornas.api.schemas import TEACHER_FILE, Job, PretrainJobRequest, Problem, Result
from sensornas.api.service.http.problems import Refusal, is_disk_full, problem, problem_of
from sensornas.api.service.metrics import Metrics
from sensornas.api.service.settings import Settings
from sensornas.api.service.storage.home import Home, remove
from sensornas.api.service.storage.store import Store, now
from sensornas.api.service.storage.teachers import teacher_file
from sensornas.api.service.workers.attempts import attempts_in_a_row
from sensornas.api.service.workers.child import Child
from sensornas.api.service.workers.stalls import StallWatch
from sensornas.api.service.workers.teaching import Pretrain
from sensornas.api.service.workers.work import RunSearch

logger = logging.getLogger("sensornas.jobs")

LOOK_SECONDS = 0.2  # how soon a cancellation or a shutdown is noticed
PROGRESS_SECONDS = 0.25  # the least time between two stored reports of one stage
STOP_SECONDS = 5.0


@dataclass(frozen=True)
class Outcome:
    """How an attempt ended. With neither field set it succeeded, or the service itself stopped it."""

    error: Problem | None = None
    interruption: str | None = None  # a reason to try again


class Supervisor:
    """A thread for each job that may run at once."""

    def __init__(self, settings: Settings, home: Home, store: Store, metrics: Metrics) -> None:
        self._settings, self._home, self._store, self._metrics = settings, home, store, metrics
        self._stopping = False
        self._changed = threading.Condition()
        self._attended: set[str] = set()
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(settings.parallel_jobs)]

    def start(self) -> None:
        """Clears up after the last service on this home, however it ended, and starts work."""
        self._home.sweep(self._store.ids("datasets"), self._store.ids("jobs"))
        for job in self._store.jobs_in("running"):
            self._settle(job, Outcome(interruption="The service was killed."))
        for work in list(self._home.jobs.glob("*/work")):
            self._tidy(self._store.job(work.parent.name))
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Running jobs go back to the queue, and the attempt is not held against them."""
        self._stopping = True
        self.wake()
        for thread in self._threads:
            thread.join()

    @property
    def healthy(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def cancel(self, job_id: str) -> Job:
        """Ends a job unless it has ended already, and waits for its processes to be gone."""
        job = self._store.finish(job_id, "cancelled")
        self.wait_until_idle(job_id)
        self._tidy(job)
        return job

    def wait_until_idle(self, job_id: str) -> None:
        with self._changed:
            self._changed.wait_for(lambda: job_id not in self._attended, STOP_SECONDS)

    def _serve(self) -> None:
        while job := self._next_job():
            try:
                outcome = self._attempt(job)
            except Refusal as refusal:  # its teacher was deleted, or else the job itself, and then nothing is recorded
                outcome = Outcome(error=refusal.problem)
            except Exception as error:
                logger.exception("attempt failed", extra={"job": job.id})
                outcome = Outcome(error=problem_of(error))
            self._settle_patiently(job, outcome)
            with self._changed:
                self._attended.discard(job.id)
                self._changed.notify_all()

    def _next_job(self) -> Job | None:
        with self._changed:
            while not self._stopping:
                try:
                    if job := self._store.claim():
                        self._attended.add(job.id)
                        return job
                except sqlite3.Error:
                    logger.exception("cannot take a job from the queue")
                self._changed.wait(STOP_SECONDS)
        return None

    def _attempt(self, job: Job) -> Outcome:
        folder = self._home.jobs / job.id
        scratch = folder / "work" / "tmp"
        remove(scratch)
        scratch.mkdir(parents=True)
        with (
            (folder / "log.txt").open("ab", buffering=0) as log,
            Child(self._work(job), scratch, log, self._home.lock) as child,
        ):
            logger.info("job started", extra={"job": job.id, "attempt": job.attempts, "pid": child.pid})
            _note(log, f"attempt {job.attempts} started")
            outcome = self._watch(job, child, log)
            if reason := outcome.interruption or (outcome.error and outcome.error.detail):
                _note(log, reason)
            return outcome

    def _work(self, job: Job) -> RunSearch | Pretrain:
        request, datasets, folder = job.request, self._home.datasets, self._home.jobs / job.id
        options, ray = self._store.dataset(request.dataset_id).options, self._settings.ray
        if isinstance(request, PretrainJobRequest):
            return Pretrain(folder, request, options, datasets / request.dataset_id, job.dataset_name, ray, time.time())
        return RunSearch(
            folder=folder,
            request=request.search_request(),
            options=options.model_copy(update=request.data_overrides()),
            dataset=datasets / request.dataset_id,
            test_dataset=datasets / request.test_dataset_id if request.test_dataset_id else None,
            unlabelled_dataset=datasets / request.unlabelled_dataset_id if request.unlabelled_dataset_id else None,
            teacher=teacher_file(self._home, request.teacher_id, "teacher") if request.teacher_id else None,
            targets=self._home.targets,
            ray=ray,
            run_search=self._settings.search,
            started=time.time(),
        )

    def _watch(self, job: Job, child: Child, log: IO[bytes]) -> Outcome:
        began = time.monotonic()
        watch = StallWatch(job.request, self._settings, child.cpu_seconds)
        stage, stored = None, 0.0
        while not self._stopping and not self._store.job(job.id).finished:
            try:
                message = child.receive(LOOK_SECONDS)
            except ChildProcessError as death:
                return Outcome(interruption=f"The worker {death}.")
            seconds = time.monotonic() - began
            if message:
                if not message.progress:
                    return Outcome(error=message.error, interruption=message.interruption)
                watch.hear(message.progress, seconds)
                if message.progress.stage != stage:
                    stage, stored = message.progress.stage, -math.inf
                    _note(log, f"{stage}: {message.progress.message}")
                if seconds - stored >= PROGRESS_SECONDS:
                    self._store.set_progress(job.id, message.progress)
                    stored = seconds
            if sign := watch.stall(seconds):
                return Outcome(interruption=f"The worker stalled: {sign}.")
        return Outcome()

    def _settle_patiently(self, job: Job, outcome: Outcome) -> None:
        while True:
            try:
                return self._settle(job, outcome)
            except Refusal:  # it was deleted, so there is nothing to record
                return None
            except Exception as error:
                logger.exception("cannot record the end of an attempt", extra={"job": job.id})
                if is_disk_full(error):
                    remove(self._home.jobs / job.id / "work")
                if self._stopping:
                    return None
                time.sleep(STOP_SECONDS)

    def _settle(self, job: Job, outcome: Outcome) -> None:
        """Published artifacts are a success, even if the worker or the service died before saying so."""
        report = self._home.jobs / job.id / "artifacts" / "report.json"
        error = outcome.error
        if outcome.interruption:
            self._metrics.interruptions.inc()
            if attempts_in_a_row(self._home.jobs / job.id / "work", job.attempts) >= self._settings.max_attempts:
                detail = f"Gave up after {job.attempts} attempts. The last ended so: {outcome.interruption}"
                error = problem("interrupted", detail)
        if report.exists():
            job = self._store.finish(job.id, "succeeded", result=Result.model_validate_json(report.read_bytes()))
        elif report.with_name(TEACHER_FILE).exists():
            job = self._store.finish(job.id, "succeeded")
        elif error:
            job = self._store.finish(
                job.id, "infeasible" if error.type.endswith(":infeasible") else "failed", error=error
            )
        else:
            job = self._store.requeue(job.id, job.attempts if outcome.interruption else job.attempts - 1)
        logger.info("attempt ended", extra={"job": job.id, "state": job.state, "interruption": outcome.interruption})
        if job.started_at and job.finished_at:
            self._metrics.job_seconds.labels(job.state).observe((job.finished_at - job.started_at).total_seconds())
        self._tidy(job)

    def _tidy(self, job: Job) -> None:
        if not job.finished:
            return
        if job.state != "succeeded":
            remove(self._home.jobs / job.id / "artifacts")
        remove(self._home.jobs / job.id / "work")
        self._home.keep_reserve()


def _note(log: IO[bytes], text: str) -> None:
    with contextlib.suppress(OSError):
        log.write(f"{now():%Y-%m-%d %H:%M:%S} UTC  {text}\n".encode())
