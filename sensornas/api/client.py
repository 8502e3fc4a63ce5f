"""A small client of the service."""

import contextlib
import re
import tempfile
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import httpx
from pydantic import ValidationError

from sensornas.api import multipart
from sensornas.api.defaults import URL, is_loopback
from sensornas.api.fields import Model, split, validated
from sensornas.api.paths import Data, PathLike, as_paths, new_file, vacant
from sensornas.api.schemas import Dataset, Job, JobKind, JobPage, JobRequest, PretrainJobRequest, Problem, StoredTeacher
from sensornas.api.states import State
from sensornas.bundle.timelines import Timelines
from sensornas.data.harmonisation.mapping import with_mapped_files
from sensornas.data.options import DataOptions
from sensornas.errors import Infeasible, InputError, SensornasError

RETRY_SECONDS = 0.5
SUBMIT_TRIES = 5


class Unreachable(InputError):
    """The service does not answer."""


class Client:
    """A refusal raises InputError, a budget that cannot be met Infeasible, and a failure SensornasError.

    with Client("http://127.0.0.1:8000") as client:
        job = client.submit(client.upload("recordings/").id, target="nucleo-l552ze-q", latency_ms=25)
        client.wait(job.id)
        client.download(job.id, "bundle")
    """

    def __init__(self, url: str = URL, token: str | None = None) -> None:
        if not re.match(r"https?://[^/]", url):
            raise InputError(f"{url!r} is not a service's address. One looks like {URL}.", "url")
        if token and not re.fullmatch(r"[!-~]+", token):
            raise InputError("A token is ASCII text without spaces. Copy it again.", "token")
        try:
            self._http = httpx.Client(
                base_url=url,
                headers={"Authorization": f"Bearer {token}"} if token else {},
                timeout=httpx.Timeout(60, connect=10),
                trust_env=not is_loopback(httpx.URL(url).host),  # a proxy's localhost is not ours
            )
        except httpx.InvalidURL as error:
            raise InputError(f"{url!r} is not a service's address: {error}.", "url") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def upload(self, data: Data, **options: Any) -> Dataset:
        """Sends a file, a folder, a zip or a list of them. `options` are the data options."""
        (given,) = split(options, DataOptions)
        validated(DataOptions, given)
        return _parse(Dataset, self._send_files("/v1/datasets", with_mapped_files(as_paths(data, "data")), given))

    def upload_teacher(self, file: PathLike) -> StoredTeacher:
        """Its id is then a search's `teacher`."""
        return _parse(StoredTeacher, self._send_files("/v1/teachers", as_paths(file, "teacher"), {}))

    def download_teacher(self, job_id: str, out: PathLike) -> StoredTeacher:
        """Saves the teacher that a job made as `out`, a new .safetensors file."""
        path = new_file(out, ".safetensors", "out")
        if error := self.job(job_id).error:
            raise error_of(error)
        teacher = _parse(StoredTeacher, self._send("GET", f"/v1/jobs/{job_id}/artifacts/teacher.json").content)
        path.write_bytes(self._send("GET", f"/v1/teachers/{job_id}/file").content)
        return teacher

    def delete_teacher(self, teacher_id: str) -> None:
        self._send("DELETE", f"/v1/teachers/{_checked(teacher_id)}")

    def delete_dataset(self, dataset_id: str) -> None:
        self._send("DELETE", f"/v1/datasets/{_checked(dataset_id)}")

    def submit(self, dataset_id: str, *, idempotency_key: str | None = None, **options: Any) -> Job:
        """Queues a search. `options` are the fields of `POST /v1/jobs`. A lost reply never makes a second job."""
        return self._queue("/v1/jobs", JobRequest, {"dataset_id": dataset_id, **options}, idempotency_key)

    def pretrain(self, dataset_id: str, *, idempotency_key: str | None = None, **options: Any) -> Job:
        """Queues a pre-training. Once it has succeeded, the job's id is also a teacher's."""
        return self._queue(
            "/v1/pretraining", PretrainJobRequest, {"dataset_id": dataset_id, **options}, idempotency_key
        )

    def _queue(self, route: str, model: type[Model], options: dict[str, Any], idempotency_key: str | None) -> Job:
        body = validated(model, *split(options, model)).model_dump(mode="json", exclude_unset=True)
        headers = {"Idempotency-Key": idempotency_key or str(uuid.uuid4())}
        for _ in range(SUBMIT_TRIES - 1):
            with contextlib.suppress(Unreachable):
                return self._job("POST", route, json=body, headers=headers)
            time.sleep(RETRY_SECONDS)
        return self._job("POST", route, json=body, headers=headers)

    def job(self, job_id: str) -> Job:
        return self._job("GET", f"/v1/jobs/{_checked(job_id)}")

    def jobs(self, state: State | None = None, kind: JobKind = "search") -> Iterator[Job]:
        """Newest first, a page at a time."""
        query: dict[str, Any] = {"kind": kind, **({"state": state} if state else {})}
        while True:
            page = _parse(JobPage, self._send("GET", "/v1/jobs", params=query).content)
            yield from (job for job in page.items if job.kind == kind)  # an older service ignores `kind`
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def cancel(self, job_id: str) -> Job:
        return self._job("POST", f"/v1/jobs/{_checked(job_id)}/cancel")

    def delete_job(self, job_id: str) -> None:
        self._send("DELETE", f"/v1/jobs/{_checked(job_id)}")

    def wait(self, job_id: str, on_change: Callable[[Job], None] | None = None, patience_seconds: float = 300) -> Job:
        """Follows a job to its end, whatever that is. The service may be away for `patience_seconds` at a time."""
        job = self.job(job_id)
        answered = time.monotonic()
        while True:
            if on_change:
                on_change(job)
            if job.finished:
                return job
            try:
                with self._stream("GET", f"/v1/jobs/{job_id}/events", headers=_resume(job)) as reply:
                    for line in _lines(reply):
                        answered = time.monotonic()
                        if line.startswith(b"data: "):
                            job = _parse(Job, line.removeprefix(b"data: "))
                            if on_change and not job.finished:
                                on_change(job)
            except Unreachable:
                if time.monotonic() - answered > patience_seconds:
                    raise
            if not job.finished:
                time.sleep(RETRY_SECONDS)

    def download(self, job_id: str, out: PathLike) -> Path:
        """Unpacks a job's bundle as `out`, which must be new or empty, and appears whole or not at all."""
        folder = vacant(out)
        job = self.job(job_id)
        if job.error:
            raise error_of(job.error)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".download-") as scratch:
            packed, unpacked = Path(scratch, "bundle.zip"), Path(scratch, "bundle")
            with self._stream("GET", f"/v1/jobs/{job_id}/artifacts/bundle.zip") as reply, packed.open("wb") as file:
                file.writelines(reply.iter_bytes())
            with zipfile.ZipFile(packed) as archive:
                archive.extractall(unpacked)
            if folder.exists():
                folder.rmdir()
            unpacked.rename(folder)
        return folder

    def timelines(self, job_id: str, data: Data) -> Timelines:
        """What a finished job's model answers along new recordings, beside their labels if they have any."""
        return _parse(Timelines, self._send_files(f"/v1/jobs/{_checked(job_id)}/timelines", data, {}))

    def _send_files(self, path: str, data: Data, fields: dict[str, Any]) -> bytes:
        content_type, body = multipart.encode(multipart.named_files(as_paths(data, "data")), fields)
        reading = httpx.Timeout(None, connect=10)  # the service bounds it
        return self._send("POST", path, content=body, headers={"Content-Type": content_type}, timeout=reading).content

    def _job(self, method: str, path: str, **arguments: Any) -> Job:
        return _parse(Job, self._send(method, path, **arguments).content)

    def _send(self, method: str, path: str, **arguments: Any) -> httpx.Response:
        with self._stream(method, path, **arguments) as reply:
            reply.read()
            return reply

    @contextlib.contextmanager
    def _stream(self, method: str, path: str, **arguments: Any) -> Iterator[httpx.Response]:
        away = f"The service at {self._http.base_url} does not answer"
        try:
            with self._http.stream(method, path, **arguments) as reply:
                if reply.status_code in (502, 504):  # from a proxy in front of it
                    raise Unreachable(f"{away} (status {reply.status_code}).", "url")
                if not reply.is_success:
                    raise self._refusal(reply)
                yield reply
        except httpx.TransportError as error:
            raise Unreachable(f"{away} ({error}). Start it with `sensornas serve`, or check --url.", "url") from error

    def _refusal(self, reply: httpx.Response) -> SensornasError:
        try:
            return error_of(Problem.model_validate_json(reply.read()))
        except ValidationError:
            return InputError(f"{self._http.base_url} answered {reply.status_code}, but not as sensornas does.", "url")


def error_of(problem: Problem) -> SensornasError:
    """The exception that the same failure raises in a local search."""
    if problem.type.endswith(":infeasible"):
        return Infeasible(problem.detail, problem.smallest.model_dump() if problem.smallest else None)
    if problem.status == 401:
        return InputError("The service wants its token. Set SENSORNAS_TOKEN, or give `token`.", "token")
    return InputError(problem.detail, problem.field) if problem.status < 500 else SensornasError(problem.detail)


def _parse(model: type[Model], document: bytes) -> Model:
    return model.model_validate_json(document, extra="ignore")  # a newer service may know more options


def _checked(id: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{16}", id):
        raise InputError(f"{id!r} is not an id, which is 16 hexadecimal digits. `sensornas jobs` lists jobs.", "id")
    return id


def _resume(job: Job) -> dict[str, str]:
    return {"Last-Event-ID": str(job.revision)}


def _lines(reply: httpx.Response) -> Iterator[bytes]:
    """httpx's own lines also end at Unicode's separators, which a label may hold."""
    rest = b""
    for chunk in reply.iter_bytes():
        *lines, rest = (rest + chunk).split(b"\n")
        yield from lines
