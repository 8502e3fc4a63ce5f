"""Pre-trained teachers: uploaded, or made by a job."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse
from starlette.concurrency import run_in_threadpool

from sensornas.api.schemas import TEACHER_FILE, Job, PretrainJobRequest, StoredTeacher
from sensornas.api.service.http.openapi import BINARY, UPLOAD_PROBLEMS, PathId, content, multipart, problems
from sensornas.api.service.http.uploads import NoFields, receive_upload
from sensornas.api.service.routes.jobs import SUBMIT_PROBLEMS, IdempotencyKey, delete_job
from sensornas.api.service.state import TheService
from sensornas.api.service.storage.home import publish
from sensornas.api.service.storage.store import new_id, now
from sensornas.api.service.storage.teachers import RECORD, stored_teachers, teacher_file
from sensornas.api.service.workers.teaching import ReadTeacher

router = APIRouter(prefix="/v1", tags=["teachers"])

FILE = {**BINARY, "description": "What `sensornas pretrain` wrote."}


@router.post("/pretraining", status_code=202, responses=problems(*SUBMIT_PROBLEMS))
def create_pretraining_job(
    request: PretrainJobRequest, response: Response, service: TheService, key: IdempotencyKey = None
) -> Job:
    """Queues a job, which is followed like a search. Once it has succeeded, its id is also a teacher's."""
    job = service.store.submit(request, key, service.settings.max_queued)
    service.supervisor.wake()
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


@router.post(
    "/teachers", status_code=201, responses=problems(*UPLOAD_PROBLEMS), openapi_extra=multipart(NoFields, FILE)
)
async def create_teacher(request: Request, service: TheService) -> StoredTeacher:
    """Checks and stores a file. Give its id as a search's `teacher`."""
    with service.home.scratch() as scratch, service.home.scratch() as draft:
        upload = await receive_upload(request, scratch, max_files=1)
        upload.form(NoFields)
        description = await service.read_apart(ReadTeacher(file := upload.files[0]))
        teacher = StoredTeacher(**description, id=new_id(), name=file.name, created_at=now())
        file.rename(draft / TEACHER_FILE)
        (draft / RECORD).write_text(teacher.model_dump_json(), encoding="utf-8")
        await run_in_threadpool(publish, draft, service.home.teachers / teacher.id)
    return teacher


@router.get("/teachers")
def list_teachers(service: TheService) -> list[StoredTeacher]:
    """Newest first."""
    return stored_teachers(service.home)


@router.get(
    "/teachers/{id}/file",
    response_class=FileResponse,
    responses=content("The safetensors file", "application/octet-stream", BINARY) | problems("not-found"),
)
def get_teacher_file(id: PathId, service: TheService) -> FileResponse:
    """For `--teacher`, or for another service."""
    return FileResponse(teacher_file(service.home, id), media_type="application/octet-stream", filename=TEACHER_FILE)


@router.delete("/teachers/{id}", status_code=204, responses=problems("not-found", "conflict"))
def delete_teacher(id: PathId, service: TheService) -> None:
    """With the job that made it, if one did. Refused while a queued or running job uses it."""
    if (folder := teacher_file(service.home, id).parent).parent != service.home.teachers:
        return delete_job(id, service)
    service.store.refuse_if_used(id, "teacher")
    with service.home.scratch() as scratch:
        folder.rename(scratch / id)
    service.home.keep_reserve()
