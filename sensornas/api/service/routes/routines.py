"""Routines: sequences of a finished job's activities. A job keeps the latest that were learned for it."""

import zipfile
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

from sensornas.api.service.http.openapi import BINARY, PathId, content, problems
from sensornas.api.service.http.problems import refuse
from sensornas.api.service.routes.artifacts import bundle_of
from sensornas.api.service.state import Service, TheService
from sensornas.api.service.workers.routines import LearnRoutines, RoutinesRequest
from sensornas.routines.schema import RoutinesReport

router = APIRouter(prefix="/v1/jobs/{id}", tags=["routines"], responses=problems("not-found", "conflict"))

ARCHIVE = "routines.zip"


@router.post("/routines", responses=problems("malformed", "unsupported-media-type", "unavailable", "disk-full"))
async def create_routines(id: PathId, request: RoutinesRequest, service: TheService) -> RoutinesReport:
    """Learns to follow routines of the job's labels, in place of any before. The reply waits for the training."""
    bundle = bundle_of(id, service)
    for field, dataset_id in request.model_dump(include={"dataset_id", "test_dataset_id"}, exclude_none=True).items():
        service.store.dataset(dataset_id, field)
    with service.home.scratch() as scratch:
        work = LearnRoutines(request, bundle, service.home.root, service.home.datasets, scratch)
        report = await service.read_apart(work)
        (scratch / ARCHIVE).replace(bundle_of(id, service).parent / ARCHIVE)
    return RoutinesReport.model_validate(report)


@router.get("/routines")
def get_routines(id: PathId, service: TheService) -> RoutinesReport | None:
    """As the latest request for routines replied, or null if there was none."""
    if not (path := _archive(id, service)).exists():
        return None
    with zipfile.ZipFile(path) as archive:
        return RoutinesReport.model_validate_json(archive.read("routines.json"))


@router.get("/routines/files", response_class=FileResponse, responses=content("The files", "application/zip", BINARY))
def get_routines_files(id: PathId, service: TheService) -> FileResponse:
    """A zip of the C, the ONNX file and the report."""
    if not (path := _archive(id, service)).exists():
        raise refuse("not-found", f"The job has no routines yet. POST /v1/jobs/{id}/routines learns them.")
    return FileResponse(path, media_type="application/zip", filename=ARCHIVE)


def _archive(id: str, service: Service) -> Path:
    return bundle_of(id, service).parent / ARCHIVE
