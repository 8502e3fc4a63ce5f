import io
import json
import shutil
import zipfile

import pandas as pd
import pytest

import sensornas
from sensornas.api.cli import run
from tests.api.conftest import quick_reading  # noqa: F401
from tests.api.helpers import ended, own_service, refused, submit, upload
from tests.api.web.conftest import browser, visit  # noqa: F401

LISTED = "<b>laps</b>: walk, run, walk\ncool-down: run, rest\n"
FILES = ["routines.c", "routines.h", "routines.json", "routines.onnx"]


def test_the_command_line_with_recordings_that_are_labelled_with_routines(made, tmp_path, capsys):
    table = pd.read_csv(made / "others.csv")
    table = table.assign(label="morning", recording=table.subject, time=table.groupby("subject").cumcount() / 50)
    table.to_csv(tmp_path / "mornings.csv", index=False)
    with pytest.raises(SystemExit) as stopped:
        run(["routines", str(made / "bundle"), str(tmp_path / "mornings.csv"), f"--out={tmp_path}/out", "--steps=20"])
    assert not stopped.value.code and "morning: rest, walk, run" in capsys.readouterr().out
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == FILES
    report = json.loads((tmp_path / "out/routines.json").read_text())
    assert report["delivered"] == "prefix tree" and "sn_children" in (tmp_path / "out/routines.c").read_text()


def test_recordings_of_single_activities_need_a_list(made, tmp_path):
    with pytest.raises(sensornas.InputError, match="give --routines too"):
        sensornas.learn_routines(made / "bundle", made / "others.csv", out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def briefly(route):
    route.continue_(post_data=route.request.post_data_json | {"steps": 150})


def test_over_rest_and_on_the_page(made, visit, tmp_path):  # noqa: F811
    with own_service(tmp_path) as http:
        dataset_id = upload(http, {"others.csv": (made / "others.csv").read_bytes()}).json()["id"]
        job_id = ended(http, submit(http, dataset_id).json()["id"])["id"]
        shutil.copytree(made / "bundle", tmp_path / "jobs" / job_id / "artifacts", dirs_exist_ok=True)
        path = f"/v1/jobs/{job_id}/routines"
        assert http.get(path).json() is None
        refused(http.get(f"{path}/files"), 404)
        assert "'run'" in refused(
            http.post(path, json={"dataset_id": dataset_id, "routines": "a: walk, runn"}), 422, "routines"
        )

        visitor = visit(f"{str(http.base_url).rstrip('/')}/#/jobs/{job_id}")
        visitor.field("Steps of each routine").fill(LISTED)
        visitor.page.route(f"**{path}", briefly)
        visitor.button("Learn the routines").click()
        visitor.page.get_by_text("is delivered").wait_for(timeout=300_000)
        visitor.sees("<b>laps</b>: walk, run, walk")
        files = zipfile.ZipFile(io.BytesIO(visitor.download("Download the routines")))
        assert sorted(files.namelist()) == FILES and json.loads(files.read("routines.json")) == http.get(path).json()
        assert all(judge["validation"]["macro_f1"] > 0.95 for judge in http.get(path).json()["judges"].values())
