"""A real model of each task, tried on a new recording."""

import re
import shutil

import httpx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import sensornas
from sensornas.api.client import Client
from sensornas.api.service.server import running
from sensornas.api.service.settings import Settings
from sensornas.bundle.predict import read_report
from tests.api.helpers import refused
from tests.data.files import write
from tests.tasks.signals import write_taps

REQUEST = {"target": "nucleo-l552ze-q", "latency_ms": 10, "steps": 4}
DROP = """(zone, text) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "<b>new.csv"));
    zone.dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""


def copied_search(request, target, train, test, out, **_):
    """The test has searched already, in its own process, where that is quicker. `prefix` names its folder."""
    home = next(folder for folder in out.parents if (folder / "store.sqlite").exists())
    return read_report(shutil.copytree(home.parent / request.prefix / "out", out))


@pytest.fixture(scope="module")
def service(browser, tmp_path_factory):
    with running(Settings(home=tmp_path_factory.mktemp("home"), search=copied_search)) as url, Client(url) as client:
        yield url, client, client.upload(tones(tmp_path_factory.mktemp("data") / "any.csv", [1])).id


def tones(path, pitches, subjects=1, **columns):
    """Twelve seconds of each pitch from each subject."""
    pitch, time = np.tile(np.repeat(pitches, 600), subjects), np.tile(np.arange(600 * len(pitches)) / 50, subjects)
    signal = np.sin(2 * np.pi * pitch * time) + np.random.default_rng(subjects).normal(0, 0.1, len(time))
    named = {name: np.tile(np.repeat(each, 600), subjects) for name, each in columns.items()}
    subject = {"subject": np.repeat([f"p{n}" for n in range(subjects)], len(time) // subjects)} if subjects > 1 else {}
    return write(path, {"time": time, "a": signal.round(3), **subject, **named})


def finished(service, folder, data, **options):
    sensornas.search(data, out=folder / "out", **REQUEST, **options)
    _, client, dataset_id = service
    return client.wait(client.submit(dataset_id, **REQUEST, prefix=folder.name).id).id


def tried(visit, service, job_id, path, width=1200):
    visitor = visit(f"{service[0]}/#/jobs/{job_id}", width)
    visitor.page.locator(".drop").evaluate(DROP, path.read_text())
    visitor.sees("<b>new.csv:")
    return visitor


def marks(visitor, track):
    return visitor.page.get_by_role("img", name=track, exact=True).locator("title").all_text_contents()


def test_classes_unknown_mistakes_advice_and_another_budget(visit, service, tmp_path):
    train = tones(tmp_path / "train.csv", [1, 4], 5, label=["<i>slow", "fast"])
    test = tones(tmp_path / "mislabelled.csv", [1, 4, 4], label=["<i>slow", "fast", "<i>slow"])
    job_id = finished(service, tmp_path, train, test=test, unknown=True, space="features")
    new = tones(tmp_path / "new.csv", [1, 4, 20], label=["<i>slow", "fast", ""])
    visitor = tried(visit, service, job_id, new, width=360)
    assert marks(visitor, "Labels") == ["<i>slow: 0 s to 12 s", "fast: 12 s to 24 s"]
    answers = [mark.partition(":")[0] for mark in marks(visitor, "Answers")]
    assert (answers[0], answers[-1]) == ("<i>slow", "unknown") and "fast" in answers
    wrong = visitor.page.get_by_role("row").filter(has_text="mislabelled.csv").first
    expect(wrong).to_contain_text(re.compile(r"(2[4-9]|3\d)\.\d\d\ss<i>slowfast"))
    visitor.sees("The latency budget could be a quarter")
    assert not visitor.overflows()

    url, client, _ = service
    bare = tones(tmp_path / "bare.csv", [1, 4, 20])
    (played,), found = client.timelines(job_id, bare).recordings, sensornas.predict(tmp_path / "out", bare)
    middles = found.start + read_report(tmp_path / "out").input.window // 2
    said = [next(span.label for span in played.answers if span.start <= at < span.stop) for at in middles]
    assert played.labels == [] and said == [found.label(number) for number in range(len(said))]
    large = {"file": ("other.csv", "time,b\n" + "".join(f"{row / 50},{row % 7}\n" for row in range(200_000)))}
    reply = httpx.post(f"{url}/v1/jobs/{job_id}/timelines", files=large, timeout=120)
    assert reply.status_code == 422 and reply.json()["detail"].startswith("other.csv")
    refused(httpx.post(f"{url}/v1/jobs/{'0' * 16}/timelines", files={"file": ("a.csv", "1")}), 404)

    visitor.button("2.5\u00a0ms").click()
    expect(visitor.field("Latency (ms)")).to_have_value("2.5")
    expect(visitor.field("Steps")).to_have_value("4")


def test_events(visit, service, tmp_path):
    new = write_taps(tmp_path / "new.csv", subjects=1, seed=1)
    options = {"task": "events", "false_alarms_per_hour": 100, "space": "features", "test": new}
    job_id = finished(service, tmp_path, write_taps(tmp_path / "train.csv", samples=1500), **options)
    visitor, score = tried(visit, service, job_id, new), read_report(tmp_path / "out").scores.test
    visitor.sees(f"detects {round(9 * score.recall)} of 9 labelled events, with {score.false_alarms} false alarm")
    first = pd.read_csv(new).query("label == 'tap'").time.min()
    assert marks(visitor, "Labels")[0].startswith(f"tap: {first:g} s") and marks(visitor, "Detections")


def test_anomalies(visit, service, tmp_path):
    job_id = finished(service, tmp_path, tones(tmp_path / "train.csv", [4] * 3, 5, label=["ok"] * 3), task="anomaly")
    visitor = tried(visit, service, job_id, tones(tmp_path / "new.csv", [4, 11]))
    assert marks(visitor, "Answers")[-1].startswith("anomaly: 1") and marks(visitor, "Labels") == []
    visitor.sees("threshold")


def test_values(visit, service, tmp_path, monkeypatch):
    train = tones(tmp_path / "train.csv", [2, 4, 6], 5, target=[20, 40, 60])
    job_id = finished(service, tmp_path, train, task="regress", space="features")
    new = tones(tmp_path / "new.csv", [2, 6], target=[20, np.nan])
    tried(visit, service, job_id, new).sees("in the file")
    monkeypatch.undo()  # so that a process of its own plays this one, as it does for users
    (curve,) = service[1].timelines(job_id, new).recordings[0].curves
    assert (curve.truth[0], curve.truth[-1]) == (20, None)
    assert (curve.values[0], curve.values[-1]) == pytest.approx((20, 60), abs=5)
