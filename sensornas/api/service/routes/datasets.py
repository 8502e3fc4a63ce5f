"""Data sets: uploaded files, and how they were read."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import create_model
from starlette.concurrency import run_in_threadpool

from sensornas.api.fields import validated
from sensornas.api.schemas import Dataset, DatasetPage, Example, Preview, Reread, Smallest
from sensornas.api.service.http.openapi import FILES, UPLOAD_PROBLEMS, Cursor, Limit, PathId, multipart, problems
from sensornas.api.service.http.uploads import receive_upload
from sensornas.api.service.state import Service, TheService
from sensornas.api.service.storage.home import files_under, publish, remove
from sensornas.api.service.storage.store import new_id, now
from sensornas.api.service.workers.work import ReadDataset
from sensornas.data.options import DataOptions
from sensornas.examples import example_files
from sensornas.latency_tables.targets import load_target
from sensornas.request import SearchRequest

router = APIRouter(prefix="/v1", tags=["datasets"])

COST_OPTIONS = ("target", "runtime", "clock_mhz", "space", "head", "front_end", "task", "unknown", "streaming")
CostQuery = create_model(  # type: ignore[call-overload]
    "CostQuery",
    **{name: (field.annotation, field) for name, field in SearchRequest.model_fields.items() if name in COST_OPTIONS},
)


@router.post(
    "/datasets", status_code=201, responses=problems(*UPLOAD_PROBLEMS), openapi_extra=multipart(DataOptions, FILES)
)
async def create_dataset(request: Request, response: Response, service: TheService) -> Dataset:
    """Stores files and reads them. The reply shows every inference, and the option that overrides it."""
    with service.home.scratch() as draft:
        upload = await receive_upload(request, draft / "files", service.settings.max_upload_files)
        dataset = await _add(service, draft, upload.form(DataOptions))
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


@router.post("/example", status_code=201, responses=problems("unavailable", "disk-full"))
async def create_example(service: TheService) -> Example:
    """Stores the shipped example, shoulder exercises recorded by a smartwatch, as two data sets."""
    train, test = [await _add_copy(service, _copier(path), DataOptions()) for path in example_files()]
    return Example(dataset=train, test_dataset=test)


@router.get("/datasets")
def list_datasets(service: TheService, limit: Limit = 50, cursor: Cursor = None) -> DatasetPage:
    """Newest first."""
    return service.store.datasets(limit, cursor)


@router.get("/datasets/{id}", responses=problems("not-found"))
async def get_dataset(id: PathId, service: TheService) -> Dataset:
    """As the upload replied."""
    return service.store.dataset(id)


@router.delete("/datasets/{id}", status_code=204, responses=problems("not-found", "conflict"))
def delete_dataset(id: PathId, service: TheService) -> None:
    """Frees its disk space. Refused while a queued or running job uses it; finished jobs keep their bundles."""
    service.store.delete_dataset(id)
    remove(service.home.datasets / id)
    service.home.keep_reserve()


@router.post("/datasets/{id}/reread", status_code=201, responses=problems("not-found", *UPLOAD_PROBLEMS))
async def reread_dataset(id: PathId, options: Reread, service: TheService) -> Dataset:
    """Makes a new data set of the same files, read with other options."""

    def link(files: Path) -> None:
        try:
            shutil.copytree(service.home.datasets / id / "files", files, copy_function=_link_or_copy)
        finally:
            service.store.dataset(id)  # it may have been deleted meanwhile

    return await _add_copy(service, link, DataOptions(**options.model_dump(exclude_unset=True)))


@router.get("/datasets/{id}/preview", response_model=Preview, responses=problems("not-found"))
def get_preview(id: PathId, service: TheService) -> Response:
    """A few windows of each class."""
    try:
        return Response((service.home.datasets / id / "preview.json").read_bytes(), media_type="application/json")
    finally:
        service.store.dataset(id)


@router.get("/datasets/{id}/smallest", responses=problems("not-found"))
def get_smallest_cost(id: PathId, query: Annotated[CostQuery, Query()], service: TheService) -> Smallest:
    """The tightest budget that a search of this data could meet."""
    from sensornas.nas.budget.feasibility import smallest_cost

    dataset = service.store.dataset(id)
    request = validated(SearchRequest, {**dict(query), "latency_ms": 1})  # the budget plays no part
    target = load_target(request.target, service.home.targets, request.clock_mhz)
    answers = len(dataset.values or dataset.labels)
    smallest = smallest_cost(request, target, dataset.window, len(dataset.channels), answers, dataset.hop)
    return Smallest.model_validate(smallest)


async def _add_copy(service: Service, fill: Callable[[Path], None], options: DataOptions) -> Dataset:
    with service.home.scratch() as draft:
        await run_in_threadpool(fill, draft / "files")
        return await _add(service, draft, options)


async def _add(service: Service, draft: Path, options: DataOptions) -> Dataset:
    summary = await service.read_apart(ReadDataset(draft, options))

    def keep() -> Dataset:
        files = draft / "files"
        size_bytes = sum(path.stat().st_size for path in files_under(files))
        dataset = Dataset(
            **summary, id=new_id(), name=_name(files), created_at=now(), size_bytes=size_bytes, options=options
        )
        folder = service.home.datasets / dataset.id
        try:
            publish(draft, folder)
            service.store.add_dataset(dataset)
        except BaseException:
            remove(folder)
            raise
        return dataset

    return await run_in_threadpool(keep)


def _name(files: Path) -> str:
    first, *others = sorted(path.name for path in files.iterdir())
    return f"{first} and {len(others):,} more" if others else first


def _copier(path: Path) -> Callable[[Path], None]:
    def copy(files: Path) -> None:
        files.mkdir()
        shutil.copyfile(path, files / path.name)

    return copy


def _link_or_copy(source: str, destination: str) -> None:
    try:
        os.link(source, destination)
    except OSError:
        shutil.copyfile(source, destination)
