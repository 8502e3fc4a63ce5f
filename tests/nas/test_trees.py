import numpy as np
import pytest

import sensornas
from benchmarks.service_rig import write_recordings
from sensornas.errors import Infeasible, InputError
from sensornas.latency_tables.targets import load_target
from sensornas.nas.budget.feasibility import limits_of, problem_of
from sensornas.nas.families.trees import Grower
from sensornas.nas.pipeline import prepare
from sensornas.training.quota import Quota
from sensornas.training.trees import FEWEST_ROUNDS
from tests.nas.synthetic import BOARD, request_for, tones
from tests.nas.test_pipeline import search


def test_trees_ship_without_tflite_and_predict_what_the_report_says(tmp_path):
    data, others = write_recordings(tmp_path / "a.csv", range(3)), write_recordings(tmp_path / "b.csv", range(9, 10))
    options = {"space": "trees", "runtime": "c", "steps": 2, "window": 32, "strategy": "prior"}
    report = sensornas.search(data, test=others, target=BOARD, latency_ms=5, out=tmp_path / "out", **options)
    assert report.family == "trees" and list(report.runtimes) == ["c"] and report.scores.test.macro_f1 > 0.95
    assert not list((tmp_path / "out").rglob("*tfl*")) and "no trees" in (tmp_path / "out/report.html").read_text()
    counts = np.bincount(sensornas.predict(tmp_path / "out", others).predicted)
    assert counts.tolist() == np.sum(report.scores.test.confusion, 0).tolist()


def test_the_smallest_flash_that_is_offered_is_reached(tmp_path):
    options = {"train": tones(subjects=2, classes=2, channels=1), "space": "trees", "runtime": "c", "steps": 2}
    with pytest.raises(Infeasible) as raised:
        search(tmp_path / "out", flash_kb=1, **options)
    flash_bytes = raised.value.smallest["flash_bytes"]
    report = search(tmp_path / "out", flash_kb=flash_bytes / 1024, strategy="prior", **options)
    assert report.cost.flash_bytes <= flash_bytes


def test_a_spent_quota_cuts_the_forest_short_and_a_later_one_grows_it_whole():
    request, target, train = request_for(space="trees", runtime="c"), load_target(BOARD), tones(classes=2, channels=1)
    context, split = prepare(request, target, train)
    grower = Grower(problem_of(request, train.window, 1, 2), limits_of(request, target), rounds=12)
    grown = [grower.grow(context, split.validation.train, quota) for quota in (Quota(seconds=0), Quota())]
    assert [spec.architecture["trees"] for spec in grown] == [FEWEST_ROUNDS, 12]


def test_trees_become_branches_only_where_latency_binds(tmp_path):
    options = {"train": tones(subjects=2, classes=2, channels=1), "space": "trees", "runtime": "c", "steps": 2}
    free = search(tmp_path / "free", strategy="prior", **options)
    latency_ms = free.cost.latency_ms * 0.9
    bound = search(tmp_path / "bound", strategy="prior", latency_ms=latency_ms, **options)
    assert bound.cost.latency_ms <= latency_ms
    branched = ["SN_LEAF(sum_" in next((tmp_path / out).rglob("model.c")).read_text() for out in ("free", "bound")]
    assert branched == [False, True]


@pytest.mark.parametrize(("options", "message"), [({}, "--runtime c"), ({"runtime": "c", "unknown": True}, "labels")])
def test_what_trees_cannot_do_is_said(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        search(tmp_path / "out", space="trees", **options)
