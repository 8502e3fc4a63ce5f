"""Jobs: submitting, following, cancelling and deleting them.

Routes that only look a record up are coroutines: that takes less time than handing it to a thread would.
"""

import time
from collections.abc import AsyncIterator
from typing import Annotated

import anyio
from fastapi import APIRouter, Header, Query, Response
from fastapi.responses import PlainTextResponse, StreamingResponse

from sensornas.api.schemas import Job, JobKind, JobPage, JobRequest, Problem
from sensornas.api.service.http.openapi import JOB_EVENT, Cursor, Limit, PathId, content, problems
from sensornas.api.service.http.problems import Kind, Refusal, problem_of, refuse
from sensornas.api.service.state import Service, TheService
from sensornas.api.service.storage.home import remove
from sensornas.api.service.storage.teachers import teacher_file
from sensornas.api.states import State
from sensornas.errors import Infeasible
from sensornas.latency_tables.targets import load_target
from sensornas.request import check_teaching

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

EVENT_SECONDS = 0.25
KEEPALIVE_SECONDS = 15.0
MAX_LOG_BYTES = 1024 * 1024
SUBMIT_PROBLEMS: tuple[Kind, ...] = (
    "malformed",
    "not-found",
    "conflict",
    "unsupported-media-type",
    "queue-full",
    "disk-full",
)

IdempotencyKey = Annotated[
    str | None,
    Header(alias="Idempotency-Key", min_length=1, max_length=255, description="A repeat returns the first job."),
]
LastEventId = Annotated[
    int | None, Header(alias="Last-Event-ID", ge=0, description="The last event seen, after a reconnect.")
]


@router.post("", status_code=202, responses=problems(*SUBMIT_PROBLEMS))
def create_job(request: JobRequest, response: Response, service: TheService, key: IdempotencyKey = None) -> Job:
    """Queues a search. The job is on disk before the reply. One that cannot fit its budget ends at once."""
    job = service.store.submitted(request, key)
    if job is None:
        check_teaching(request, bool(request.unlabelled_dataset_id))
        if request.teacher_id:
            teacher_file(service.home, request.teacher_id, "teacher")
        job = service.store.submit(request, key, service.settings.max_queued, _infeasibility(request, service))
        service.supervisor.wake()
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


@router.get("")
def list_jobs(
    service: TheService,
    limit: Limit = 50,
    cursor: Cursor = None,
    state: Annotated[State | None, Query(description="Only jobs in this state.")] = None,
    kind: Annotated[JobKind, Query(description="Only jobs of this kind.")] = "search",
) -> JobPage:
    """Newest first."""
    return service.store.jobs(limit, cursor, state, kind)


@router.get("/{id}", responses=problems("not-found"))
async def get_job(id: PathId, service: TheService) -> Job:
    """Its state, with its progress, result or error."""
    return service.store.job(id)


@router.delete("/{id}", status_code=204, responses=problems("not-found", "conflict"))
def delete_job(id: PathId, service: TheService) -> None:
    """Removes a finished job, its log and its bundle."""
    service.store.delete_job(id)
    service.supervisor.wait_until_idle(id)
    remove(service.home.jobs / id)
    service.home.keep_reserve()


@router.post("/{id}/cancel", responses=problems("not-found", "conflict"))
def cancel_job(id: PathId, service: TheService) -> Job:
    """Replies once the work has stopped. Cancelling twice does no harm."""
    job = service.supervisor.cancel(id)
    if job.state != "cancelled":
        raise refuse("conflict", f"Job {id} has already ended as {job.state}. DELETE removes it.")
    return job


@router.get(
    "/{id}/events",
    response_class=StreamingResponse,
    responses=content("Events named `progress`, then one named `end`", "text/event-stream", JOB_EVENT)
    | {204: {"description": "The client has already seen the end"}}
    | problems("not-found"),
)
async def get_events(id: PathId, service: TheService, seen: LastEventId = None) -> Response:
    """Server-sent events. Each holds the whole job, so a client that reconnects has missed nothing."""
    job = service.store.job(id)
    if job.finished and seen == job.revision:
        return Response(status_code=204)
    unbuffered = {"X-Accel-Buffering": "no"}  # for nginx
    return StreamingResponse(_events(id, seen, service), media_type="text/event-stream", headers=unbuffered)


@router.get("/{id}/log", response_class=PlainTextResponse, responses=problems("not-found"))
def get_log(id: PathId, service: TheService) -> str:
    """The last megabyte of its attempts, stages and workers' output."""
    service.store.job(id)
    try:
        with (service.home.jobs / id / "log.txt").open("rb") as log:
            log.seek(max(log.seek(0, 2) - MAX_LOG_BYTES, 0))
            return log.read(MAX_LOG_BYTES).decode(errors="replace")
    except FileNotFoundError:
        return ""


def _infeasibility(request: JobRequest, service: Service) -> Problem | None:
    """Checks what can be checked without the data itself, so that a hopeless job does not wait its turn to say so."""
    from sensornas.nas.budget import feasibility

    target = load_target(request.target, service.home.targets, request.clock_mhz)
    dataset = service.store.dataset(request.dataset_id, "dataset_id")
    search, channels, answers = request.search_request(), len(dataset.channels), len(dataset.values or dataset.labels)
    if (request.rate_hz is not None or request.task == "events") and request.window is None:
        # The window is known only once the data has been read again, but options that clash do so at any length.
        feasibility.problem_of(search, feasibility.SHORTEST_WINDOW, channels, answers)
        return None
    hop = request.hop or (None if request.window else dataset.hop)
    try:
        feasibility.check(search, target, request.window or dataset.window, channels, answers, hop)
    except Infeasible as error:
        return problem_of(error)
    return None


async def _events(id: str, seen: int | None, service: Service) -> AsyncIterator[str]:
    written = time.monotonic()
    while not service.closing():
        try:
            job = service.store.job(id)
        except Refusal:
            return  # ended and deleted between two looks
        if job.revision != seen:
            name = "end" if job.finished else "progress"
            yield f"id: {job.revision}\nevent: {name}\ndata: {job.model_dump_json()}\n\n"
            seen, written = job.revision, time.monotonic()
        elif time.monotonic() - written > KEEPALIVE_SECONDS:
            yield ": waiting\n\n"
            written = time.monotonic()
        if job.finished:
            return
        await anyio.sleep(EVENT_SECONDS)
