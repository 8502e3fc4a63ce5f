"""What the service has its child processes do: read an upload, fit a target, run a search."""

import contextlib
import time
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensornas.api import local
from sensornas.api.board import Board
from sensornas.api.service.storage.home import files_under, publish, remove
from sensornas.data.options import DataOptions
from sensornas.errors import InputError
from sensornas.latency_tables.targets import load_target
from sensornas.nas.progress import OnProgress
from sensornas.nas.runners.runner import Runner
from sensornas.request import SearchRequest

CLUSTER_WAIT_SECONDS = 600.0


@dataclass(frozen=True)
class ReadDataset:
    """Reads `folder/files`, writes `folder/preview.json` and returns the summary."""

    folder: Path
    options: DataOptions

    def __call__(self, _: OnProgress) -> dict[str, Any]:
        from sensornas.api.service.workers.preview import preview
        from sensornas.data.reading import read_dataset

        with as_the_client_named_them(self.folder):
            dataset = read_dataset(uploaded(self.folder), self.options)
        (self.folder / "preview.json").write_text(preview(dataset.train).model_dump_json(), encoding="utf-8")
        return _without(f"{self.folder}/files/", dataset.summary.model_dump(mode="json"))


@dataclass(frozen=True)
class PlayRecordings:
    """Returns the timelines of `folder/files`."""

    bundle: Path
    folder: Path

    def __call__(self, _: OnProgress) -> dict[str, Any]:
        from sensornas.bundle.playback import play

        with as_the_client_named_them(self.folder):
            played = play(self.bundle, uploaded(self.folder))
        return _without(f"{self.folder}/files/", played.model_dump(mode="json"))


@dataclass(frozen=True)
class FitTarget:
    """Returns the target as JSON text."""

    board: Board
    measurements: Path

    def __call__(self, _: OnProgress) -> str:
        return self.board.fit(self.measurements).to_json()


@dataclass(frozen=True)
class RunSearch:
    """Goes on from the checkpoints in `folder/work`, and ends by publishing `folder/artifacts`."""

    folder: Path
    request: SearchRequest
    options: DataOptions
    dataset: Path
    test_dataset: Path | None
    targets: Path
    ray: str | None
    run_search: Callable[..., Any] | None
    started: float
    unlabelled_dataset: Path | None = None
    teacher: Path | None = None

    def __call__(self, on_progress: OnProgress) -> None:
        runner, started = attached(self.ray, self.started, on_progress)
        bundle = self.folder / "work" / "bundle"
        remove(bundle)
        with as_the_client_named_them(self.dataset, self.test_dataset, self.unlabelled_dataset):
            local.read_and_search(
                self.request,
                load_target(self.request.target, self.targets, self.request.clock_mhz),
                uploaded(self.dataset),
                uploaded(self.test_dataset) if self.test_dataset else [],
                self.options,
                bundle,
                on_progress=on_progress,
                unlabelled=uploaded(self.unlabelled_dataset) if self.unlabelled_dataset else [],
                teacher_file=self.teacher,
                checkpoints=self.folder / "work" / "checkpoints",
                runner=runner,
                started=started,
                run_search=self.run_search,
            )
        add_zip(bundle)
        publish(bundle, self.folder / "artifacts")


def attached(ray: str | None, started: float, on_progress: OnProgress) -> tuple[Runner | None, float]:
    """The cluster's runner, if there is a cluster, and the job's start with the wait for it left out."""
    if not ray:
        return None, started
    waiting_since = time.time()
    runner = local.ray_runner(ray, CLUSTER_WAIT_SECONDS, on_progress)
    return runner, started + time.time() - waiting_since


def uploaded(dataset: Path) -> list[Path]:
    """The upload's top level, as if each file or folder of it had been named on the command line."""
    return sorted((dataset / "files").iterdir())


def add_zip(bundle: Path) -> None:
    files = files_under(bundle)
    with zipfile.ZipFile(bundle / "bundle.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in files:
            archive.write(path, path.relative_to(bundle))


@contextlib.contextmanager
def as_the_client_named_them(*datasets: Path | None) -> Iterator[None]:
    """Keeps the server's folders out of messages about the client's files."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for dataset in filter(None, datasets):
            message = _without(f"{dataset}/files/", message)
        raise InputError(message, error.field) from error


def _without(prefix: str, value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without(prefix, item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without(prefix, item) for item in value]
    return value.replace(prefix, "") if isinstance(value, str) else value
