import io
import json
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.service_rig import alive, until
from tests.api import standin
from tests.api.helpers import LONG, ended, events, refused, submit, under_way, upload


@pytest.fixture(scope="module")
def done(http, dataset_id, other_people):
    test_id = upload(http, {"others.csv": other_people.read_bytes()}).json()["id"]
    reply = submit(http, dataset_id, test_dataset_id=test_id, window=64, steps=10)
    assert (reply.status_code, reply.json()["state"]) == (202, "queued")
    assert reply.headers["location"] == f"/v1/jobs/{reply.json()['id']}"
    return ended(http, reply.json()["id"])


@pytest.fixture
def busy(http, dataset_id):
    job_id = submit(http, dataset_id, steps=LONG).json()["id"]
    yield job_id
    for state in ("queued", "running"):
        for job in http.get("/v1/jobs", params={"state": state}).json()["items"]:
            http.post(f"/v1/jobs/{job['id']}/cancel")


def test_a_job_ends_with_a_result_and_a_bundle(http, done, shared_home):
    assert (done["state"], done["attempts"], done["error"]) == ("succeeded", 1, None)
    assert done["result"]["scores"]["test"] == {"macro_f1": 0.9, "accuracy": 0.91}
    base = f"/v1/jobs/{done['id']}/artifacts"
    sizes = {artifact["name"]: artifact["size_bytes"] for artifact in http.get(base).json()}
    files = {name: http.get(f"{base}/{name}").content for name in sizes}
    assert {name: len(content) for name, content in files.items()} == sizes
    assert standin.FILES.items() <= files.items()
    archive = zipfile.ZipFile(io.BytesIO(files.pop("bundle.zip")))
    assert {name: archive.read(name) for name in archive.namelist()} == files
    assert json.loads(files["report.json"])["input"]["window"] == 64
    assert "attempt 1 started" in http.get(f"/v1/jobs/{done['id']}/log").text
    until(lambda: not (shared_home / "jobs" / done["id"] / "work").exists())


def test_a_report_is_served_in_a_sandbox(http, done):
    headers = http.get(f"/v1/jobs/{done['id']}/artifacts/report.html").headers
    assert headers["content-security-policy"].startswith("sandbox; default-src 'none'")
    assert headers["x-content-type-options"] == "nosniff"


@pytest.mark.parametrize("name", ["..%2Flog.txt", "%2E%2E/%2E%2E/%2E%2E/store.sqlite", "c", "%00"])
def test_only_the_bundles_own_files_are_served(http, done, name):
    refused(http.get(f"/v1/jobs/{done['id']}/artifacts/{name}"), 404, "name")


def test_a_finished_job_never_changes(http, done):
    refused(http.post(f"/v1/jobs/{done['id']}/cancel"), 409)
    assert http.get(f"/v1/jobs/{done['id']}").json() == done
    assert http.get(f"/v1/jobs/{done['id']}/artifacts/model.tflite").is_success


def test_events_resume_after_a_reconnect(http, busy):
    under_way(http, busy)
    first = next(events(http, busy))
    resumed = next(events(http, busy, {"Last-Event-ID": first["id"]}))
    assert (first["event"], resumed["event"]) == ("progress", "progress")
    assert int(resumed["id"]) > int(first["id"])
    http.post(f"/v1/jobs/{busy}/cancel")
    (last,) = events(http, busy, {"Last-Event-ID": resumed["id"]})
    assert (last["event"], last["data"]["state"]) == ("end", "cancelled")
    assert http.get(f"/v1/jobs/{busy}/events", headers={"Last-Event-ID": last["id"]}).status_code == 204


def test_cancelling_stops_every_process_and_deleting_frees_the_disk(http, busy, dataset_id, shared_home):
    under_way(http, busy)
    scratch = str(shared_home / "jobs" / busy / "work" / "tmp")
    processes = [process for process in alive(psutil.Process().children(recursive=True)) if process.cwd() == scratch]
    assert len(processes) == 2
    assert busy in refused(http.delete(f"/v1/datasets/{dataset_id}"), 409)
    refused(http.delete(f"/v1/jobs/{busy}"), 409)
    refused(http.get(f"/v1/jobs/{busy}/artifacts"), 409)
    began = time.monotonic()
    assert http.post(f"/v1/jobs/{busy}/cancel").json()["state"] == "cancelled"
    assert time.monotonic() - began < 5
    assert not alive(processes)
    assert http.post(f"/v1/jobs/{busy}/cancel").status_code == 200
    assert http.delete(f"/v1/jobs/{busy}").status_code == 204
    refused(http.get(f"/v1/jobs/{busy}"), 404)
    assert not (shared_home / "jobs" / busy).exists()


def test_a_job_deleted_while_it_is_being_cancelled_does_not_block_the_queue(http, busy, dataset_id):
    under_way(http, busy)
    with ThreadPoolExecutor(1) as pool:
        cancelling = pool.submit(http.post, f"/v1/jobs/{busy}/cancel")
        while http.delete(f"/v1/jobs/{busy}").status_code == 409:
            assert not cancelling.done() or cancelling.result().is_success
    following = submit(http, dataset_id, steps=1).json()["id"]
    until(lambda: http.get(f"/v1/jobs/{following}").json()["state"] == "succeeded", 60)


def test_the_queue_is_bounded_and_a_key_makes_one_job(http, busy, dataset_id):
    until(lambda: http.get(f"/v1/jobs/{busy}").json()["state"] == "running")
    key = {"Idempotency-Key": "once"}
    with ThreadPoolExecutor(6) as pool:
        (job_id,) = set(pool.map(lambda _: submit(http, dataset_id, key).json()["id"], range(6)))
    refused(submit(http, dataset_id, key, seed=1), 409, "Idempotency-Key")
    assert [submit(http, dataset_id).status_code for _ in range(2)] == [202, 202]
    full = submit(http, dataset_id)
    refused(full, 429)
    assert int(full.headers["retry-after"]) > 0
    assert submit(http, dataset_id, key).json()["id"] == job_id


def test_pages_hold_every_job_once_while_more_arrive(http, dataset_id):
    made = [submit(http, dataset_id, latency_ms=1e-6).json()["id"] for _ in range(5)]
    query, seen = {"limit": 2, "state": "infeasible"}, []
    total = http.get("/v1/jobs", params=query).json()["total"]
    while True:
        page = http.get("/v1/jobs", params=query).json()
        seen += [job["id"] for job in page["items"]]
        submit(http, dataset_id, latency_ms=1e-6)
        if page["next_cursor"] is None:
            break
        query["cursor"] = page["next_cursor"]
    assert seen[:5] == made[::-1]
    assert len(seen) == len(set(seen)) == total


@pytest.mark.parametrize(
    ("way", "state", "kind", "attempts"),
    [
        ("infeasible", "infeasible", "infeasible", 1),
        ("fault", "failed", "internal", 1),
        ("full", "failed", "disk-full", 1),
        ("crash", "failed", "interrupted", 2),
    ],
)
def test_a_job_that_goes_wrong_says_why_and_leaves_only_its_log(
    http, dataset_id, shared_home, way, state, kind, attempts
):
    job = ended(http, submit(http, dataset_id, prefix=way).json()["id"])
    assert (job["state"], job["error"]["type"], job["attempts"]) == (state, f"urn:sensornas:{kind}", attempts)
    assert "secret" not in job["error"]["detail"]
    assert ("a secret detail" in http.get(f"/v1/jobs/{job['id']}/log").text) == (way == "fault")
    until(lambda: [path.name for path in (shared_home / "jobs" / job["id"]).iterdir()] == ["log.txt"])


@pytest.mark.parametrize(
    ("options", "status", "field"),
    [
        ({"latency_ms": -1}, 422, "latency_ms"),
        ({"latency_ms": True}, 422, "latency_ms"),
        ({"target": "no-such-board"}, 422, "target"),
        ({"target": "../targets/x.json"}, 422, "target"),
        ({"head": "attend"}, 422, "head"),
        ({"space": "trees"}, 422, "runtime"),
        ({"space": "trees", "task": "events"}, 422, "runtime"),
        ({"out": "bundle"}, 422, "out"),
        ({"test_dataset_id": "0" * 16}, 404, "test_dataset_id"),
    ],
)
def test_a_bad_request_names_its_field(http, dataset_id, options, status, field):
    refused(submit(http, dataset_id, **options), status, field)


def test_whatever_goes_wrong_is_a_problem_document(http, dataset_id):
    as_json = {"Content-Type": "application/json"}
    refused(http.post("/v1/jobs", content="{", headers=as_json), 400)
    refused(http.post("/v1/jobs", data={"target": "x"}), 415)
    refused(http.get("/v2"), 404)
    body = {"dataset_id": dataset_id, "target": "rp2040", "latency_ms": 5, "sites": {"\ud800": []}}
    assert http.post("/v1/jobs", content=json.dumps(body), headers=as_json).status_code == 422
    wrong = http.put("/v1/jobs")
    refused(wrong, 405)
    assert set(wrong.headers["allow"].split(", ")) == {"GET", "POST"}


def test_metrics_count_jobs_and_requests_by_route(http, done):
    from prometheus_client.parser import text_string_to_metric_families

    http.get(f"/v1/jobs/{done['id']}")
    samples = [s for family in text_string_to_metric_families(http.get("/metrics").text) for s in family.samples]
    jobs = {sample.labels["state"]: sample.value for sample in samples if sample.name == "sensornas_jobs"}
    assert jobs["succeeded"] == http.get("/v1/jobs", params={"state": "succeeded"}).json()["total"] > 0
    assert any(sample.labels.get("route") == "/v1/jobs/{id}" for sample in samples)
