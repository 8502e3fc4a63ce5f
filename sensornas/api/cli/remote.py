"""The commands that talk to a service."""

import contextlib
import heapq
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sensornas.api.cli.generated import with_options
from sensornas.api.cli.options import Data, Json, Test, Token, Unlabelled, count
from sensornas.api.cli.summaries import say_pretraining, say_report
from sensornas.api.cli.terminal import ms, note, progress_bar, say, say_json, say_table, warn
from sensornas.api.defaults import URL
from sensornas.api.fields import split, validated
from sensornas.api.paths import vacant
from sensornas.api.states import State
from sensornas.data.options import DataOptions
from sensornas.errors import SensornasError
from sensornas.nas.progress import Progress
from sensornas.request import CROSS_ATTEN, PretrainRequest, SearchRequest

if TYPE_CHECKING:
    from sensornas.api.client import Client
    from sensornas.api.schemas import Job

Url = Annotated[str, typer.Option("--url", metavar="URL", help="The service.")]
JobId = Annotated[str, typer.Argument(metavar="JOB", help="The id that `submit` printed.")]


@with_options(DataOptions, "Reading the data")
@with_options(SearchRequest, "The search")
def submit(
    data: Data,
    test: Test = None,
    unlabelled: Unlabelled = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Wait, and put the bundle in this folder.")] = None,
    url: Url = URL,
    token: Token = None,
    json: Json = False,
    **options: Any,
) -> None:
    from sensornas.api.client import Client, error_of

    search_options, data_options = split(options, SearchRequest, DataOptions)
    validated(SearchRequest, search_options)
    if out:
        vacant(out)
    with Client(url, token) as client:
        job = upload_and_submit(client, data, test, data_options, search_options, unlabelled)
        if out:
            note(f"Submitted job {job.id}. It goes on if you stop waiting.")
            return fetch(client, job.id, out, json)
    if json:
        say_json(job.model_dump(mode="json"))
    else:
        say(job.id)
    if job.error:
        raise error_of(job.error)


def jobs(
    job: Annotated[str | None, typer.Argument(metavar="[JOB]", help="Show this job alone.")] = None,
    state: Annotated[State | None, typer.Option(metavar="NAME", help="Only jobs in this state.")] = None,
    limit: Annotated[int, count("The most jobs to list.")] = 20,
    url: Url = URL,
    token: Token = None,
    json: Json = False,
) -> None:
    from sensornas.api.client import Client

    with Client(url, token) as client:
        both = heapq.merge(
            client.jobs(state), client.jobs(state, "pretraining"), key=lambda j: j.created_at, reverse=True
        )
        found = [client.job(job)] if job else list(itertools.islice(both, limit))
    if json:
        documents = [each.model_dump(mode="json") for each in found]
        return say_json(documents[0] if job else documents)
    say_table([["job", "submitted", "state", "data", "target", "budget", ""], *map(_job_row, found)])
    if job and found[0].error:
        say(found[0].error.detail)


def download(
    job: JobId,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the bundle goes: a new or empty folder.")],
    url: Url = URL,
    token: Token = None,
    json: Json = False,
) -> None:
    from sensornas.api.client import Client

    vacant(out)
    with Client(url, token) as client:
        fetch(client, job, out, json)


def cancel(job: JobId, url: Url = URL, token: Token = None) -> None:
    from sensornas.api.client import Client

    with Client(url, token) as client:
        say(f"Job {job} is {client.cancel(job).state}.")


def upload_and_submit(
    client: "Client",
    data: list[Path],
    test: list[Path] | None,
    data_options: dict[str, Any],
    search_options: dict[str, Any],
    unlabelled: list[Path] | None = None,
) -> "Job":
    """If the job is refused, its uploads are deleted again."""

    def delete(id: str, how: Callable[[str], None] = client.delete_dataset) -> None:
        with contextlib.suppress(SensornasError):
            how(id)

    with contextlib.ExitStack() as undo:
        dataset = client.upload(data, **data_options)
        undo.callback(delete, dataset.id)
        warn(dataset.warnings)
        test_id = None
        if test:
            test_id = client.upload(test, **data_options).id
            undo.callback(delete, test_id)
        ids = {"test_dataset_id": test_id}
        if unlabelled:
            ids["unlabelled_dataset_id"] = id = client.upload(unlabelled, **{**data_options, "label_from": "none"}).id
            undo.callback(delete, id)
        teacher = search_options.get("teacher", CROSS_ATTEN)
        if teacher != CROSS_ATTEN and (Path(teacher).exists() or not teacher.isalnum()):  # else it is an id
            ids["teacher"] = id = client.upload_teacher(teacher).id
            undo.callback(delete, id, client.delete_teacher)
        job = client.submit(dataset.id, **{**search_options, **ids})
        undo.pop_all()
        return job


def follow(client: "Client", job_id: str) -> "Job":
    queued = Progress(stage="preparing", fraction=0.0, message="Waiting for a worker")
    with progress_bar() as show:
        return client.wait(job_id, lambda job: None if job.finished else show(job.progress or queued))


def fetch(client: "Client", job_id: str, out: Path, json: bool = False) -> None:
    from sensornas.api.schemas import TEACHER_FILE
    from sensornas.bundle.report.schema import Report

    if follow(client, job_id).kind == "pretraining":
        teacher = client.download_teacher(job_id, file := out / TEACHER_FILE)
        return say_json(teacher.model_dump(mode="json")) if json else say_pretraining(teacher, file)
    document = (client.download(job_id, out) / "report.json").read_bytes()
    report = Report.model_validate_json(document, extra="ignore")  # the service may be newer
    if json:
        say_json(report.model_dump(mode="json"))
    else:
        say_report(report, out)


def _job_row(job: "Job") -> list[str]:
    status = ""
    if job.result:
        scores = (
            each.model_dump(exclude_none=True)
            for each in (job.result.scores.test, job.result.scores.validation)
            if each
        )
        # Test data of faults alone gives an anomaly detector none of these figures.
        name, figure = next(item for score in scores for item in score.items())
        headline = f"macro F1 {figure:.1%}" if name == "macro_f1" else f"{name.replace('_', ' ')} {figure:.3g}"
        status = f"{headline} at {ms(job.result.cost.latency_ms)}"
    elif job.error:
        status = job.error.title
    elif job.progress and job.state == "running":
        status = f"{job.progress.stage}, {job.progress.fraction:.0%}"
    submitted = f"{job.created_at.astimezone():%Y-%m-%d %H:%M}"
    if isinstance(job.request, PretrainRequest):
        return [job.id, submitted, job.state, job.dataset_name, f"(pre-training {job.request.method})", "", status]
    return [job.id, submitted, job.state, job.dataset_name, job.request.target, ms(job.request.latency_ms), status]
