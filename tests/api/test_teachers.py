import pickle
import time

import numpy as np
import pytest

from sensornas import Client, draft_mapping
from sensornas.api import pretraining
from sensornas.api.cli import run
from sensornas.api.service.workers.attempts import attempts_in_a_row
from sensornas.data.options import DataOptions
from sensornas.nas.runners.runner import InlineRunner, WorkerLost
from sensornas.request import PretrainRequest
from sensornas.training.teachers.pretrained import Pretrained
from tests.api.helpers import LONG, own_service, refused, submit


class Cluster(InlineRunner):
    """Runs copies of its tasks, as Ray does, and is lost after so many."""

    def __init__(self, tasks):
        self.tasks_left = tasks

    def run(self, tasks):
        if not self.tasks_left:
            raise WorkerLost("The cluster is gone.")
        self.tasks_left -= 1
        yield None
        yield from super().run(pickle.loads(pickle.dumps(tasks)))


@pytest.fixture
def pretrain(recordings, tmp_path):
    def call(runner=None, checkpoints=None, spent_seconds=0, **options):
        request, out = PretrainRequest(method="selfpab", **options), tmp_path / "teacher.safetensors"
        job = {"runner": runner, "checkpoints": checkpoints, "started": time.time() - spent_seconds}
        pretraining.read_and_pretrain(request, [recordings], DataOptions(window=32), out, on_progress=None, **job)
        return Pretrained.read(out)

    return call


def test_an_interrupted_pretraining_goes_on_to_the_same_teacher(pretrain, tmp_path, monkeypatch):
    whole, checkpoints = pretrain(steps=4), tmp_path / "checkpoints"
    monkeypatch.setattr(pretraining, "LONGEST_LEG_SECONDS", 0)  # a step a leg
    for attempt in (1, 2):
        with pytest.raises(WorkerLost):
            pretrain(Cluster(1), checkpoints, steps=4)
        assert attempts_in_a_row(tmp_path, attempt) == 1
    resumed = pretrain(Cluster(2), checkpoints, steps=4)
    assert resumed.description == whole.description
    assert all(np.array_equal(resumed.weights[name], values) for name, values in whole.weights.items())

    monkeypatch.setattr(pretraining, "CHECKPOINT_VERSION", pretraining.CHECKPOINT_VERSION + 1)
    with pytest.raises(WorkerLost):
        pretrain(Cluster(3), checkpoints, steps=4)


def test_pretraining_keeps_the_size_and_the_clock_of_its_minutes(pretrain, tmp_path, monkeypatch):
    monkeypatch.setattr(pretraining, "LEAST_LEFT", 0)
    monkeypatch.setattr(pretraining, "LONGEST_LEG_SECONDS", 0)
    with pytest.raises(WorkerLost):
        pretrain(Cluster(1), tmp_path / "checkpoints", spent_seconds=60, minutes=2)
    about = pretrain(Cluster(1), tmp_path / "checkpoints", spent_seconds=60, minutes=2).description
    assert (about.size, about.steps) == (96, 2)


def test_a_teacher_is_pretrained_downloaded_uploaded_and_named(tmp_path, quick_reading, recordings, capsys):
    with own_service(tmp_path / "home") as http, Client(url := str(http.base_url)) as client:
        file, options = tmp_path / "teacher.safetensors", ["--method", "mrwa", "--steps", "2", "--url", url]
        with pytest.raises(SystemExit) as stopped:
            run(["pretrain", str(recordings), *options, "--out", str(file)])
        assert not stopped.value.code and "the window's mean" in capsys.readouterr().out
        (job,) = client.jobs(kind="pretraining")
        assert job.state == "succeeded" and not list(client.jobs())  # an old client lists searches alone

        uploaded = client.upload_teacher(file)
        assert (uploaded.method, uploaded.rate_hz, uploaded.channels) == ("mrwa", 50, ["ax", "ay", "az"])
        assert [teacher["id"] for teacher in http.get("/v1/teachers").json()] == [uploaded.id, job.id]
        reply = http.post("/v1/teachers", files={"file": ("cut.safetensors", file.read_bytes()[:-5])})
        assert "cut.safetensors" in refused(reply, 422, "teacher")

        data, rest = client.upload(recordings).id, job.request.dataset_id
        refused(submit(http, data, teacher=str(file)), 422, "teacher")
        refused(submit(http, data, teacher="0" * 16), 404, "teacher")
        refused(submit(http, data, unlabelled_dataset_id="0" * 16), 404, "unlabelled_dataset_id")
        refused(submit(http, data, teacher=job.id, task="anomaly"), 422, "teacher")
        search = submit(http, data, teacher=job.id, unlabelled_dataset_id=rest, steps=LONG).json()
        for used in (f"teachers/{job.id}", f"jobs/{job.id}", f"datasets/{rest}"):
            refused(http.delete(f"/v1/{used}"), 409)
        client.cancel(search["id"])
        for id in (job.id, uploaded.id):
            client.delete_teacher(id)
        assert http.get("/v1/teachers").json() == []


def test_a_mapping_is_uploaded_with_its_files(http, quick_reading, recordings, other_people, tmp_path):
    copies = [tmp_path / path.name for path in (recordings, other_people)]
    for copy, path in zip(copies, (recordings, other_people), strict=True):
        copy.write_bytes(path.read_bytes())
    with Client(str(http.base_url)) as client:
        dataset = client.upload(draft_mapping(copies, tmp_path / "sets.toml"))
        assert dataset.subjects[::4] == ["moves/p0", "others/p10"]
        client.delete_dataset(dataset.id)
