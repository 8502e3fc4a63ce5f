"""Trying a finished job's model on new recordings. Nothing is stored."""

from fastapi import APIRouter, Request

from sensornas.api.service.http.openapi import FILES, UPLOAD_PROBLEMS, PathId, multipart, problems
from sensornas.api.service.http.uploads import NoFields, receive_upload
from sensornas.api.service.routes.artifacts import bundle_of
from sensornas.api.service.state import TheService
from sensornas.api.service.workers.work import PlayRecordings
from sensornas.bundle.timelines import Timelines

router = APIRouter(prefix="/v1/jobs/{id}", tags=["jobs"], responses=problems("not-found", "conflict"))


@router.post("/timelines", responses=problems(*UPLOAD_PROBLEMS), openapi_extra=multipart(NoFields, FILES))
async def create_timelines(id: PathId, request: Request, service: TheService) -> Timelines:
    """Runs the job's int8 model along recordings, read as its training data was. They need no labels."""
    bundle = bundle_of(id, service)
    with service.home.scratch() as draft:
        upload = await receive_upload(request, draft / "files", service.settings.max_upload_files)
        upload.form(NoFields)
        try:
            return Timelines.model_validate(await service.read_apart(PlayRecordings(bundle, draft)))
        finally:
            service.store.job(id)  # it may have been deleted meanwhile
