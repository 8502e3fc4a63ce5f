import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import anyio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.service_rig import TARGET
from sensornas.api.service.http.problems import Refusal
from sensornas.api.service.http.uploads import relative_name
from sensornas.api.service.settings import Settings
from sensornas.api.service.state import open_service
from tests.api.helpers import own_service, refused, submit, upload


def test_an_upload_replies_with_how_it_was_read(http, dataset_id, recordings):
    dataset = http.get(f"/v1/datasets/{dataset_id}").json()
    assert (dataset["name"], dataset["size_bytes"]) == ("moves.csv", recordings.stat().st_size)
    assert (dataset["channels"], dataset["rate_hz"]) == (["ax", "ay", "az"], 50)
    assert sorted(dataset["labels"]) == ["rest", "run", "walk"]
    assert dataset in http.get("/v1/datasets").json()["items"]


def test_the_preview_shows_each_class(http, dataset_id):
    preview = http.get(f"/v1/datasets/{dataset_id}/preview").json()

    def crossings(label):
        (examples,) = [each["examples"] for each in preview["classes"] if each["label"] == label]
        signal = examples[0]["signals"][0]
        return sum(signal[i] * signal[i + 1] < 0 for i in range(len(signal) - 1))

    assert crossings("run") > 2 * crossings("walk") > 0


def test_reading_again_makes_a_data_set_that_outlives_the_first(http, quick_reading, shared_home, recordings):
    first = upload(http, {"moves.csv": recordings.read_bytes()}, window="64", hop="").json()
    second = http.post(f"/v1/datasets/{first['id']}/reread", json={"window": 32}).json()
    assert (first["window"], second["window"]) == (64, 32)
    assert http.delete(f"/v1/datasets/{first['id']}").status_code == 204
    refused(http.get(f"/v1/datasets/{first['id']}/preview"), 404)
    refused(http.post(f"/v1/datasets/{first['id']}/reread", json={}), 404)
    assert not (shared_home / "datasets" / first["id"]).exists()
    assert (shared_home / "datasets" / second["id"] / "files" / "moves.csv").read_bytes() == recordings.read_bytes()


def test_folders_in_file_names_are_labels(http, shared_home):
    table = ("x,y\n" + "".join(f"{i % 7},{i % 5}\n" for i in range(200))).encode()
    files = {f"drop/{label}/{take}.csv": table for label in ("gå", "<b>run") for take in "ab"}
    reply = upload(http, files, rate_hz="50", window="20")
    assert sorted(reply.json()["labels"]) == ["<b>run", "gå"], reply.text
    assert reply.json()["name"] == "drop"
    assert str(shared_home) not in reply.text


def test_the_example_is_two_data_sets_of_different_people(http, quick_reading):
    example = http.post("/v1/example").json()
    assert not set(example["dataset"]["subjects"]) & set(example["test_dataset"]["subjects"])
    assert example["dataset"]["labels"].keys() == example["test_dataset"]["labels"].keys()


def test_the_smallest_cost_is_the_edge_of_the_feasible(http, dataset_id):
    smallest = http.get(f"/v1/datasets/{dataset_id}/smallest", params={"target": TARGET, "runtime": "c"}).json()
    under = submit(http, dataset_id, runtime="c", latency_ms=0.9 * smallest["latency_ms"]).json()
    assert (under["state"], under["attempts"], under["error"]["smallest"]) == ("infeasible", 0, smallest)
    within = submit(http, dataset_id, runtime="c", latency_ms=smallest["latency_ms"]).json()
    assert within["state"] == "queued"
    http.post(f"/v1/jobs/{within['id']}/cancel")


def test_unreadable_data_is_refused_by_its_own_name_and_leaves_nothing(http, shared_home):
    before = sorted((shared_home / "datasets").iterdir())
    reply = upload(http, {"sub/broken.npz": b"not an archive"})
    assert reply.status_code == 422
    assert "broken.npz" in reply.text
    assert str(shared_home) not in reply.text
    assert sorted((shared_home / "datasets").iterdir()) == before
    assert not list((shared_home / "tmp").iterdir())


@pytest.mark.parametrize("name", ["../up.csv", "a/../../up.csv", "/root.csv", ".", "x" * 300, "a/" * 40 + "x"])
def test_a_name_that_is_not_a_short_relative_path_is_refused(http, name):
    refused(upload(http, {name: b"x"}), 422, "file")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(["..", ".", "/", "\\", "a", "é", "\0", " ", "C:"]), max_size=8).map("".join))
def test_no_name_leads_out_of_the_upload(name):
    try:
        path = relative_name(name)
    except Refusal:
        return
    assert os.path.normpath("/upload" / path).startswith("/upload/")


def test_bad_forms_name_the_field(http):
    assert "Did you mean window?" in refused(upload(http, {"a.csv": b"x"}, windows="5"), 422, "windows")
    refused(upload(http, {"a.csv": b"x"}, window="many"), 422, "window")
    refused(http.post("/v1/datasets", files=[("file", ("a.csv", b"1")), ("file", ("a.csv", b"2"))]), 422, "file")
    refused(upload(http, {"a": b"1", "a/b": b"2"}), 422, "file")
    refused(http.post("/v1/datasets", files={"file": (None, "recordings.csv")}), 422, "file")
    refused(http.post("/v1/datasets", json={"file": "recordings.csv"}), 415)
    cut_off = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n1,2'
    for body in (cut_off, b"nonsense"):
        refused(
            http.post("/v1/datasets", content=body, headers={"Content-Type": "multipart/form-data; boundary=b"}), 400
        )


def test_limits_hold_with_or_without_a_stated_length(tmp_path):
    def chunks(head):
        yield head
        yield from [b" " * 50_000] * 30

    with own_service(tmp_path, max_upload_bytes=100_000, max_upload_files=2) as http:
        refused(upload(http, {"a.csv": b"x" * 200_000}), 413)
        refused(upload(http, dict.fromkeys("abc", b"x")), 413, "file")
        head = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
        form = {"Content-Type": "multipart/form-data; boundary=b"}
        refused(http.post("/v1/datasets", content=chunks(head), headers=form), 413)
        refused(http.post("/v1/jobs", content=chunks(b"{"), headers={"Content-Type": "application/json"}), 413)
        assert not list((tmp_path / "tmp").iterdir())


def crash(_):
    os.kill(os.getpid(), signal.SIGKILL)


def hang(_):
    time.sleep(600)


@pytest.mark.parametrize(("work", "seconds", "message"), [(crash, 120, "was killed"), (hang, 0.5, "took over")])
def test_a_reader_that_dies_or_hangs_is_a_refusal(tmp_path, work, seconds, message):
    quick = Settings(home=tmp_path, read_seconds=seconds)
    with open_service(quick, lambda: False) as service, pytest.raises(Refusal, match=message):
        anyio.run(service.read_apart, work)


def test_the_api_answers_while_an_upload_is_read(http, recordings):
    with ThreadPoolExecutor() as pool:
        uploading = pool.submit(upload, http, {"moves.csv": recordings.read_bytes()})
        answers = 0
        while not uploading.done():
            answers += http.get("/healthz").is_success
            time.sleep(0.02)
    assert uploading.result().status_code == 201
    assert answers > 3
