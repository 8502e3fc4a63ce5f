"""The service as a process of its own, killed in various ways."""

import json
import re

import httpx
import pytest

from benchmarks import service_kills
from benchmarks.service_rig import TARGET, ServiceProcess, alive, until
from sensornas.api.client import Client
from sensornas.api.service.settings import Settings
from sensornas.api.service.workers.attempts import attempts_in_a_row
from sensornas.api.service.workers.stalls import StallWatch
from sensornas.nas.progress import Progress
from sensornas.request import SearchRequest
from tests.api import standin
from tests.api.helpers import LONG, STANDIN


def test_a_job_goes_on_from_its_checkpoint_after_each_kind_of_stop(tmp_path, recordings):
    settings = {"search": STANDIN, "max_attempts": 2}  # it is killed twice, but advances each time
    with ServiceProcess(tmp_path / "home", **settings) as service, Client(service.url) as client:
        job = client.submit(client.upload(recordings).id, target=TARGET, latency_ms=25, steps=LONG)

        def resumed_from():
            log = httpx.get(f"{service.url}/v1/jobs/{job.id}/log", trust_env=False).text
            return [int(step) for step in re.findall(r"going on from step (\d+)", log)]

        def working(runs):
            """Waits for the run to finish a step, and returns its processes."""
            until(lambda: len(resumed_from()) == runs)
            until(lambda: (client.job(job.id).progress.fraction * LONG) > resumed_from()[-1] + 1)
            processes = service.descendants()
            assert len(processes) == 3  # the watchdog, the worker, and the worker's own
            return processes

        processes = working(1)
        service.workers()[0].kill()
        until(lambda: not alive(processes))

        processes = working(2)
        service.workers()[0].suspend()  # even a worker that can do nothing itself dies with the service
        service.kill()
        until(lambda: not alive(processes), 10)
        service.start()

        processes = working(3)
        service.stop()
        assert service.process.returncode == 0
        assert not alive(processes)
        service.start()

        working(4)
        assert client.job(job.id).attempts == 3  # an orderly stop is not held against the job
        assert resumed_from() == sorted(set(resumed_from()))
    assert all(json.loads(line)["time"] for line in service.log.read_text().splitlines())


def test_only_attempts_that_leave_no_new_checkpoint_add_up(tmp_path):
    (tmp_path / "checkpoints").mkdir()
    counts = []
    for attempt, left in enumerate([None, None, "a.pickle", "b.pickle", None, "c.part", "c.pickle"], 1):
        if left:
            (tmp_path / "checkpoints" / left).touch()
        counts.append(attempts_in_a_row(tmp_path, attempt))
    assert counts == [1, 2, 1, 1, 2, 3, 1]


def test_a_stalled_job_is_noticed(tmp_path, recordings):
    with (
        ServiceProcess(tmp_path / "home", search=STANDIN, stall_seconds=2, max_attempts=1) as service,
        Client(service.url) as client,
    ):
        job = client.wait(client.submit(client.upload(recordings).id, target=TARGET, latency_ms=25, prefix="stall").id)
        assert job.state == "failed"
        assert "stalled" in job.error.detail
        assert not alive(service.descendants())


@pytest.mark.parametrize(
    ("steps", "cpu_share", "ray", "sign"),
    [
        (100, 1.0, None, None),
        (100, 0.001, None, "neither advanced nor computed"),
        (100, 0.001, "127.0.0.1:6379", None),
        (None, 1.0, None, "beyond its minutes"),
    ],
)
def test_a_worker_that_repeats_itself_has_stalled_only_if_idle_or_overdue(tmp_path, steps, cpu_share, ray, sign):
    request = SearchRequest(target=TARGET, latency_ms=1, steps=steps)
    watch = StallWatch(request, Settings(home=tmp_path, ray=ray), lambda: cpu_share * second)
    for second in range(3600):
        watch.hear(Progress(stage="training", fraction=0.5), second)
        if found := watch.stall(second):
            break
    assert sign in found if sign else found is None


def test_every_job_ends_once_through_seeded_kills(tmp_path):
    def whole(bundle):
        assert all((bundle / name).read_bytes() == content for name, content in standin.FILES.items())

    acted = {"kinds": ["classify"], "search": STANDIN, "steps": 8, "check": whole}
    tally = service_kills.run(tmp_path, jobs=4, kills=4, seed=1, pause_seconds=1, **acted)
    assert tally.faults == []
    assert tally.states == {"succeeded": 4}
    assert tally.kills["service"] and tally.kills["worker"]
