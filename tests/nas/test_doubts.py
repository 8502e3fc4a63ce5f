from dataclasses import replace

import numpy as np

from sensornas.data.split import split
from sensornas.nas import doubts, evidence
from sensornas.tasks.classify import Classify, score
from tests.nas.synthetic import tones
from tests.nas.test_pipeline import search


def test_a_model_near_chance_says_so_first(tmp_path):
    noise = tones(informative=0, each=30)
    report = search(tmp_path / "out", noise, space="features", steps=4)
    assert "near chance" in report.warnings[0]
    page = (tmp_path / "out" / "report.html").read_text()
    assert page.index("near chance") < page.index('id="verdict"')
    behind = report.model_copy(update={"baseline": report.baseline.model_copy(update={"validation": 0.9})})
    assert "random forest" in doubts.about_scores(behind)[0]


def test_one_recording_a_class_is_doubted():
    def warnings(**shape):
        windows = tones(subjects=1, each=40, **shape)
        return " ".join(doubts.about_split(windows, split(windows, 0), Classify.of(windows)[1]))

    assert "told apart" in warnings() and "told apart" not in warnings(recordings=4)


def test_test_inputs_outside_what_training_saw_are_named():
    train, test = tones(), tones(seed=1)
    assert not doubts.about_test_inputs(train, test, list(train.channels))
    in_other_units = replace(test, samples=test.samples * np.float32([1, 9.8, 1]))
    assert "ay (100%)." in doubts.about_test_inputs(train, in_other_units, list(train.channels))[0]
    assert not doubts.about_test_inputs(train, in_other_units, ["ax"])


def test_the_interval_holds_a_new_groups_score_about_nine_times_in_ten():
    windows, rng = tones(each=100), np.random.default_rng(0)
    perfect = score(windows.labels, windows, np.arange(len(windows)), windows.label)
    held = []
    for *folds, own, new in rng.normal(0.7, 0.1, (1000, 5)).clip(0, 1):
        low, high = evidence.interval(perfect.model_copy(update={"macro_f1": own}), folds, by_subject=True)
        held.append(low <= new <= high)
    assert 0.87 < np.mean(held) < 0.96


def test_folds_that_agree_by_luck_or_share_their_subjects_promise_no_narrow_interval():
    windows = tones(each=100)
    own = score(windows.labels, windows, np.arange(len(windows)), windows.label).model_copy(update={"macro_f1": 0.9})
    by_subject, by_recording = (evidence.interval(own, [0.9] * 3, each)[0] for each in (True, False))
    assert by_recording < by_subject < 0.85
