"""Each task from files to a bundle, whose files and `predict` must give what the report says."""

import json
from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import onnxruntime
import pandas as pd
import pytest
from sklearn.metrics import mean_absolute_error, roc_auc_score

import sensornas
from sensornas.api.cli import run
from sensornas.api.schemas import Result
from sensornas.bundle.predict import read_report
from sensornas.data.split import taken
from tests.nas.synthetic import BOARD, tones
from tests.tasks.signals import gauges, machine, write_npz, write_taps


def search(folder, data, test=None, steps=60, **options):
    report = sensornas.search(data, test=test, target=BOARD, latency_ms=10, out=folder / "out", steps=steps, **options)
    assert read_report(folder / "out") == report and report.cost.latency_ms <= 10
    assert Result.model_validate_json((folder / "out" / "report.json").read_text()).scores.validation
    return report


def onnx(folder, windows):
    session = onnxruntime.InferenceSession(folder / "out" / "model.onnx")
    return session.run(None, {"windows": windows.samples})


def printed(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        run(["predict", *map(str, arguments)])
    assert not ended.value.code
    return capsys.readouterr().out


def test_short_taps_in_a_long_idle_stream_are_each_detected_once(tmp_path):
    test = write_taps(tmp_path / "test.csv", subjects=2, seed=1)
    report = search(tmp_path, write_taps(tmp_path / "train.csv"), test, task="events", false_alarms_per_hour=20)
    score = report.scores.test
    assert score.recall > 0.9 and score.false_alarms <= 1 and score.delay_s < 0.5
    assert set(score.kinds) == {"tap", "knock"} and score.events == 18
    assert any("too few to support" in warning for warning in report.warnings)
    found = sensornas.predict(tmp_path / "out", test)
    assert (found.predicted >= 0).sum() == round(score.recall * score.events) + score.false_alarms
    labels = pd.read_csv(test).label.to_numpy().reshape(2, -1)
    for number in np.flatnonzero(found.predicted >= 0)[: None if not score.false_alarms else 0]:
        end = found.start[number] + report.input.window
        assert found.label(number) in labels[found.recording[number], end - 2 * report.input.window : end]
    assert "Recall against false alarms" in (tmp_path / "out" / "report.html").read_text()


def test_a_fault_never_seen_is_noticed_and_its_channel_named(tmp_path, capsys):
    faulty = machine(1, faulty=True)
    test = write_npz(tmp_path / "test.npz", faulty)
    report = search(tmp_path, write_npz(tmp_path / "train.npz", machine()), test, task="anomaly")
    score = report.scores.test
    assert {finalist.family for finalist in report.finalists} == {"mixture", "autoencoder"}
    assert score.auc > 0.95 and score.false_alarm_share < 0.08 and report.scores.validation.auc is None
    assert all("ay" in cause for cause in list(score.causes)[:4]) and any("ay band" in c for c in score.causes)
    assert roc_auc_score(faulty.label, onnx(tmp_path, faulty)[0].ravel()) == pytest.approx(score.auc, abs=0.005)
    with ZipFile(tmp_path / "out" / next(each.bundle for each in report.finalists if each.bundle)) as other:
        raced = json.loads(other.read("report.json"))["scores"]["validation"]
    assert raced["false_alarm_share"] < 0.1 and list(raced["faults_caught"]) == ["made-up faults"]
    rows = json.loads(printed(capsys, tmp_path / "out", test, "--json"))
    assert np.mean([row["label"] == "anomaly" for row in rows[::4]]) == pytest.approx(score.faults_caught["rub"])


def test_one_recording_of_normal_tolerates_a_sensor_mounted_anew(tmp_path):
    hum = tones(classes=1, subjects=1, each=400, window=64)
    again = tones(classes=1, subjects=1, each=100, window=64, seed=1)
    train, test = write_npz(tmp_path / "train.npz", hum), tmp_path / "test.npz"
    write_npz(test, replace(again, samples=again.samples * np.float32([1.12, 0.9, 1.1])))
    report = search(tmp_path, train, test, steps=4, task="anomaly")
    assert report.validation.split == "time" and report.scores.test.false_alarm_share < 0.05
    assert any("made-up changes of gain" in warning for warning in report.warnings)


def test_labelled_faults_among_the_training_data_only_score(tmp_path):
    windows, reports = machine(faulty=True), []
    louder = np.float32(1 + 50 * windows.label[:, None, None])
    for name, data in (("faint", windows), ("loud", replace(windows, samples=windows.samples * louder))):
        (tmp_path / name).mkdir()
        path = write_npz(tmp_path / name / "train.npz", data)
        reports.append(search(tmp_path / name, path, task="anomaly", normal="normal", steps=4))
    assert reports[0].answer == reports[1].answer
    assert reports[0].scores.validation.auc > 0.9


@pytest.mark.parametrize("space", ["features", "compact"])
def test_values_come_in_the_users_units_and_int8_does_not_limit_them(tmp_path, capsys, space):
    windows, test = gauges(1), write_npz(tmp_path / "test.npz", gauges(1))
    report = search(tmp_path, write_npz(tmp_path / "train.npz", gauges()), test, 100, task="regress", space=space)
    score = report.scores.test
    assert score.r2 > (0.999 if space == "features" else 0.8)
    assert mean_absolute_error(windows.values, onnx(tmp_path, windows)[0]) == pytest.approx(score.mae, rel=0.05)
    assert score.mae < report.run.float_mae["test"] + 0.001 * np.ptp(windows.values[:, 0])
    first = printed(capsys, tmp_path / "out", test).splitlines()[1].split(",")
    assert float(first[2]) == pytest.approx(windows.values[0, 0], abs=5 if space == "features" else 150)


def test_a_class_never_seen_is_called_unknown_and_probabilities_are_honest(tmp_path):
    everything = tones(classes=4, each=20)
    known = write_npz(tmp_path / "train.npz", taken(everything, np.flatnonzero(everything.label != 1)))
    new = tones(classes=4, each=20, seed=1)
    report = search(tmp_path, known, test := write_npz(tmp_path / "test.npz", new), unknown=True, space="features")
    score = report.scores.test
    assert score.known_rejected < 0.12 and score.unknown_caught > 0.8
    assert report.scores.validation.calibration_error < 0.05
    unknown = sensornas.predict(tmp_path / "out", test).predicted == -2
    assert unknown[new.label == 1].mean() == pytest.approx(score.unknown_caught)
    assert np.mean(onnx(tmp_path, new)[1].ravel() == unknown) > 0.98


@pytest.mark.parametrize(
    ("windows", "options", "advice"),
    [
        (gauges(), {}, "--task regress"),
        (machine(), {}, "--task anomaly"),
        (tones(), {"task": "regress"}, "--task classify"),
        (tones(), {"task": "events"}, "--task classify"),
        (machine(), {"task": "anomaly", "normal": "fine"}, "among: normal"),
        (tones(), {"background": "class 0"}, "--task events"),
        (tones(), {"streaming": True}, "--runtime c"),
    ],
)
def test_a_wrong_task_for_the_data_names_the_right_one(tmp_path, windows, options, advice):
    with pytest.raises(sensornas.InputError, match=advice):
        search(tmp_path, write_npz(tmp_path / "data.npz", windows), **options)


@pytest.mark.parametrize("space", ["compact", "spectral"])
def test_a_streaming_job_binds_a_hop_and_reuses_the_overlap(tmp_path, space):
    data = write_taps(tmp_path / "train.csv", samples=1200)
    report = search(tmp_path, data, steps=4, task="events", window=64, hop=8, runtime="c", streaming=True, space=space)
    assert report.stream.incremental and report.cost.latency_ms == report.stream.latency_ms
    assert report.stream.latency_ms < 0.5 * report.runtimes["c"].latency_ms
    assert report.stream.cpu_share == pytest.approx(report.stream.latency_ms / 160)
    assert 0 < report.stream.energy_mwh_per_hour < report.stream.active_mw


def test_a_model_that_cannot_keep_up_with_its_data_says_so(tmp_path):
    data = write_npz(tmp_path / "data.npz", tones())
    np.savez(data, **{**np.load(data), "rate_hz": 1e6})
    assert any("cannot keep up" in warning for warning in search(tmp_path, data, steps=4, space="features").warnings)
