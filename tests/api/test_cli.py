import json
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.service_rig import TARGET, free_port
from sensornas import InputError, search
from sensornas.api.cli import COMMANDS, run
from sensornas.api.cli.predictions import _cell
from sensornas.api.client import _parse
from sensornas.api.demo import demo
from sensornas.api.multipart import named_files
from sensornas.api.schemas import Dataset
from sensornas.api.service.settings import Settings
from sensornas.data.options import DataOptions, flag
from sensornas.mcu_compiler.backends.tflite.writer import write_tflite
from sensornas.request import SearchRequest
from testkit.random_graphs import random_graph
from tests.api import standin
from tests.api.helpers import LONG

BUDGET = ["--target", TARGET, "--latency-ms", "25"]


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in an empty folder, checks its exit status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SENSORNAS_TOKEN", raising=False)

    def command(*arguments, status=0):
        with pytest.raises(SystemExit) as stopped:
            run([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    return command


@pytest.mark.parametrize(("argument", "unwanted"), [("--help", {"pydantic", "numpy"}), ("targets", {"rich", "numpy"})])
def test_the_quick_commands_import_nothing_heavy(argument, unwanted):
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "sensornas", argument], capture_output=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & {*unwanted, "torch", "pandas", "fastapi", "httpx"}


@pytest.mark.parametrize("name", [name for commands in COMMANDS.values() for name, *_ in commands])
def test_every_command_has_help(cli, name):
    text = cli(name, "--help").out
    if name in ("search", "submit"):
        assert all(flag(field) in text for field in [*SearchRequest.model_fields, *DataOptions.model_fields])
    assert name in text


def test_the_help_of_search_is_short_and_starts_with_what_a_first_run_needs(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli("search", "--help").out.splitlines()
    assert len(lines) <= 155 and max(map(len, lines)) <= 80
    first_screen = [line.split()[0] for line in lines[:24] if line]
    assert {"DATA...", "--out", "--target", "--latency-ms", "--task", "--minutes"} <= set(first_screen)


def test_search_passes_every_kind_of_option_on(cli, quick_search, recordings, other_people, tmp_path):
    options = ["--runtime", "c", "--seed", "3", "--leave-one-subject-out", "--window", "40", "--hop", "10"]
    options += ["--sites", "wrist=ax,ay,az", "--triplets", "ax, ay, az", "--test", other_people]
    printed = cli("search", recordings, *BUDGET, *options, "--out", "bundle")
    report = json.loads((tmp_path / "bundle" / "report.json").read_bytes())
    expected = {"runtime": "c", "seed": 3, "leave_one_subject_out": True, "sites": {"wrist": ["ax", "ay", "az"]}}
    assert report["request"] == report["request"] | expected | {"triplets": [["ax", "ay", "az"]]}
    assert (report["input"]["window"], report["input"]["hop"]) == (40, 10)
    assert report["scores"]["test"]["windows"] == 2 * 3 * 61
    assert "90.0%" in printed.out
    assert "searching" in printed.err


def test_with_json_standard_output_is_json_alone(cli, quick_search, recordings):
    assert json.loads(cli("search", recordings, *BUDGET, "--out", "bundle", "--json").out)["target"] == TARGET
    summary = json.loads(cli("inspect", recordings, "--json", "--window", "64").out)
    assert {"channels", "rate_hz", "labels", "subjects", "recordings", "warnings"} < summary.keys()
    assert summary["window"] == 64
    assert TARGET in [target["name"] for target in json.loads(cli("targets", "--json").out)]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--target", "no-such-board"], 2, TARGET),
        (["--latency-ms", "nan"], 2, "--latency-ms"),
        (["--space", "other"], 2, "compact"),
        (["--sites", "wrist"], 2, "NAME=A,B,C"),
        (["--test", "missing.csv"], 2, "missing.csv"),
        (["--window", "5000"], 2, "window"),
        (["--ray", ""], 2, "HOST:PORT"),
        (["--prefix", "infeasible"], 3, "Too tight"),
    ],
)
def test_exit_statuses(cli, quick_search, recordings, options, status, message):
    printed = cli("search", recordings, *BUDGET, "--out", "bundle", *options, status=status)
    assert message in printed.err
    assert not printed.out


def test_a_folder_with_files_is_never_overwritten(cli, recordings):
    assert "--out" in cli("search", recordings, *BUDGET, "--out", recordings.parent, status=2).err


def test_the_python_call_names_a_misspelt_option(recordings, tmp_path):
    with pytest.raises(InputError, match="Did you mean minutes"):
        search(recordings, target=TARGET, latency_ms=25, out=tmp_path, minute=1)
    with pytest.raises(InputError, match="savez"):
        search(np.zeros((4, 8, 3)), target=TARGET, latency_ms=25, out=tmp_path)


def test_labels_reach_neither_the_terminal_nor_a_spreadsheet_as_commands(cli, recordings, tmp_path):
    (tmp_path / "odd.csv").write_text(recordings.read_text().replace(",walk,", ",[bold]w\x1b[2Jk,"))
    text = cli("inspect", "odd.csv").out
    assert "[bold]w" in text
    assert "\x1b" not in text
    assert [_cell(label) for label in ("=1+1", "@a", "-1", "walk")] == ["'=1+1", "'@a", "-1", "walk"]


def test_estimate_prices_each_file_and_names_a_bad_one(cli, tmp_path):
    for seed in range(2):
        (tmp_path / f"{seed}.tflite").write_bytes(write_tflite(random_graph(np.random.default_rng(seed))))
    costs = json.loads(cli("estimate", "0.tflite", "1.tflite", "--target", TARGET, "--clock-mhz", 40, "--json").out)
    assert len(costs) == 2
    for cost in costs:
        assert cost["latency_ms"] == pytest.approx(cost["cycles"] / 40_000)
        assert cost["cycles"] == sum(layer["cycles"] for layer in cost["layers"])
        assert {"ram_bytes", "arena_bytes", "flash_bytes", "basis"} < cost.keys()
    assert "whole model" in cli("estimate", "0.tflite", "--target", TARGET, "--runtime", "c").out
    (tmp_path / "bad.tflite").write_text("text")
    for name in ("bad.tflite", "missing.tflite"):
        assert name in cli("estimate", name, "--target", TARGET, status=2).err


def test_a_board_of_ones_own_from_the_command_line_and_over_rest(cli, http, shared):
    measurements = shared / "data" / "silicon" / "operators.csv"
    board = {"name": "mine", "clock_mhz": "80", "ram_kb": "256", "flash_kb": "512", "board": TARGET}
    arguments = ["add-target", measurements, *(part for name in board for part in (flag(name), board[name]))]
    local_fit = json.loads(cli(*arguments, "--json").out)
    assert local_fit["basis"] == "measured"
    assert "mine" in cli("targets").out
    assert "--replace" in cli(*arguments, status=2).err
    replies = [http.post("/v1/targets", data=board, files={"file": measurements.read_bytes()}) for _ in range(2)]
    assert [reply.status_code for reply in replies] == [201, 409]
    assert replies[0].json() == local_fit


def test_submit_jobs_cancel_and_download(cli, http, quick_reading, recordings, tmp_path):
    url = ["--url", str(http.base_url)]
    long_id = cli("submit", recordings, *BUDGET, "--steps", LONG, *url).out.strip()
    job_id = json.loads(cli("submit", recordings, *BUDGET, "--json", *url).out)["id"]
    assert "queued" in cli("jobs", job_id, *url).out
    assert "cancelled" in cli("cancel", long_id, *url).out
    assert "90.0%" in cli("download", job_id, "--out", "bundle", *url).out
    assert (tmp_path / "bundle" / "c" / "model.c").read_bytes() == standin.FILES["c/model.c"]
    assert [job["id"] for job in json.loads(cli("jobs", "--limit", 2, "--json", *url).out)] == [job_id, long_id]
    assert "cancelled" in cli("download", long_id, "--out", "other", *url, status=2).err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bundle"]


def test_a_refused_submission_has_the_status_of_a_local_search_and_leaves_no_upload(
    cli, http, quick_reading, recordings
):
    url = ["--url", str(http.base_url)]
    before = http.get("/v1/datasets").json()["total"]
    cli("submit", recordings, "--target", "no-such-board", "--latency-ms", 25, *url, status=2)
    assert http.get("/v1/datasets").json()["total"] == before
    assert "smallest" in cli("submit", recordings, "--target", TARGET, "--latency-ms", 1e-6, *url, status=3).err
    assert "sensornas serve" in cli("jobs", "--url", f"http://127.0.0.1:{free_port()}", status=2).err


def test_the_client_reads_a_newer_services_replies(http, dataset_id):
    dataset = http.get(f"/v1/datasets/{dataset_id}").json()
    newer = {**dataset, "options": {**dataset["options"], "added_later": 1}}
    assert _parse(Dataset, json.dumps(newer).encode()).id == dataset_id


def test_uploads_keep_the_folders_that_tell_files_apart(tmp_path):
    for name in ("data/walk/a.csv", "data/run/a.csv", "data/.git/HEAD"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    assert list(named_files([tmp_path / "data"])) == ["data/run/a.csv", "data/walk/a.csv"]
    assert list(named_files(sorted(tmp_path.glob("data/*/a.csv")))) == ["run/a.csv", "walk/a.csv"]
    assert list(named_files([tmp_path / "data/run/a.csv"])) == ["a.csv"]


@pytest.mark.usefixtures("quick_reading")
def test_the_demo_replaces_its_own_bundle_and_nothing_else(tmp_path, monkeypatch, recordings, other_people):
    monkeypatch.setattr("sensornas.api.demo.example_files", lambda: (recordings, other_people))
    settings, out = Settings(home=tmp_path / "home", search=standin.search), tmp_path / "demo"
    out.mkdir()
    (out / "report.json").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        demo(settings, out, minutes=1)
    (out / "model.tflite").touch()
    demo(settings, out, minutes=1)
    assert json.loads((out / "report.json").read_bytes())["scores"]["test"]
