"""What child processes do for teachers: check one that was uploaded, and pre-train one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensornas.api.pretraining import read_and_pretrain
from sensornas.api.schemas import TEACHER_FILE, StoredTeacher
from sensornas.api.service.storage.home import publish, remove
from sensornas.api.service.storage.store import now
from sensornas.api.service.storage.teachers import RECORD
from sensornas.api.service.workers.work import add_zip, as_the_client_named_them, attached, uploaded
from sensornas.data.options import DataOptions
from sensornas.nas.progress import OnProgress
from sensornas.request import PretrainRequest


@dataclass(frozen=True)
class ReadTeacher:
    """Returns its description."""

    file: Path

    def __call__(self, _: OnProgress) -> dict[str, Any]:
        from sensornas.training.teachers.pretrained import Pretrained

        return Pretrained.read(self.file).description.model_dump(mode="json")


@dataclass(frozen=True)
class Pretrain:
    """Goes on from the checkpoint in `folder/work`, and ends by publishing `folder/artifacts`."""

    folder: Path
    request: PretrainRequest
    options: DataOptions
    dataset: Path
    dataset_name: str
    ray: str | None
    started: float

    def __call__(self, on_progress: OnProgress) -> None:
        runner, started = attached(self.ray, self.started, on_progress)
        draft = self.folder / "work" / "bundle"
        remove(draft)
        draft.mkdir()
        with as_the_client_named_them(self.dataset):
            pretraining = read_and_pretrain(
                self.request,
                uploaded(self.dataset),
                self.options,
                draft / TEACHER_FILE,
                on_progress=on_progress,
                started=started,
                runner=runner,
                checkpoints=self.folder / "work" / "checkpoints",
            )
        warnings = [warning.replace(f"{self.dataset}/files/", "") for warning in pretraining.warnings]
        fields = {**pretraining.model_dump(), "warnings": warnings}
        record = StoredTeacher(**fields, id=self.folder.name, name=self.dataset_name, created_at=now())
        (draft / RECORD).write_text(record.model_dump_json(), encoding="utf-8")
        add_zip(draft)
        publish(draft, self.folder / "artifacts")
