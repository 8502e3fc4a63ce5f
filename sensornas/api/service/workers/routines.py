"""What a child process does to learn routines."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field

from sensornas.api.routines import RoutineOptions, learn_routines
from sensornas.api.schemas import Id
from sensornas.api.service.workers.work import as_the_client_named_them, uploaded
from sensornas.nas.progress import OnProgress


class RoutinesRequest(RoutineOptions):
    model_config = ConfigDict(strict=True)

    routines: str | None = Field(
        default=None,
        max_length=100_000,
        description="A line `name: label, label, ...` for each routine. Without it, the data's labels name routines.",
    )
    dataset_id: Id = Field(description="Labelled recordings, best of subjects that the job did not train on.")
    test_dataset_id: Id | None = Field(default=None, description="Data that is only scored.")


@dataclass(frozen=True)
class LearnRoutines:
    """Leaves the files in `scratch`, as one zip."""

    request: RoutinesRequest
    bundle: Path
    home: Path
    datasets: Path
    scratch: Path

    def __call__(self, _: OnProgress) -> dict[str, Any]:
        data, out = self.datasets / self.request.dataset_id, self.scratch / "routines"
        test = self.datasets / self.request.test_dataset_id if self.request.test_dataset_id else None
        options = self.request.model_dump(exclude={"dataset_id", "test_dataset_id"})
        with as_the_client_named_them(data, test):
            report = learn_routines(
                self.bundle, uploaded(data), out=out, test=test and uploaded(test), home=self.home, **options
            )
        shutil.make_archive(str(out), "zip", out)
        return report.model_dump(mode="json")
