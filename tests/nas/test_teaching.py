from dataclasses import replace

import numpy as np
import pytest

import sensornas
from sensornas.errors import InputError
from sensornas.training.augment.policy import Policy
from sensornas.training.quota import Quota
from sensornas.training.teachers.fine_tuning import NetworkTeacher
from sensornas.training.teachers.lesson import Lesson, enlarged
from sensornas.training.teachers.material import Material
from sensornas.training.teachers.pretraining import pretrain
from sensornas.training.teachers.self_training import SelfTraining, _aligned
from tests.nas.synthetic import BOARD, tones, workshop

LABELLED, UNLABELLED = tones(each=3), tones(subjects=7, seed=1)


def taught(unlabelled=UNLABELLED, pretrained=None):
    context, split = workshop(LABELLED)
    return replace(context, material=Material.of(LABELLED, unlabelled, pretrained)), split.validation


def saved(windows, path, labelled=True):
    arrays = {"subject": np.array(windows.subjects)[windows.subject], "channels": windows.channels, "rate_hz": 50}
    np.savez(path, X=windows.samples, **arrays, **({"y": windows.label} if labelled else {}))
    return path


@pytest.mark.parametrize("consistent", [True, False])
def test_nothing_of_a_held_subject_reaches_teacher_or_student(consistent):
    context, fold = taught()
    held = np.isin(UNLABELLED.subject, LABELLED.subject[fold.held])
    lesson = SelfTraining(consistent)(context, Quota(), fold, 0)
    assert held.any() and np.mean(lesson.unlabelled.argmax(1) == UNLABELLED.label[~held]) > 0.95

    poisoned = replace(UNLABELLED, samples=np.where(held[:, None, None], np.float32(777), UNLABELLED.samples))
    context, _ = taught(poisoned)
    np.testing.assert_array_equal(SelfTraining(consistent)(context, Quota(), fold, 0).unlabelled, lesson.unlabelled)
    larger, wider = enlarged(context, fold, lesson)
    assert len(np.unique(larger.samples[wider.train], axis=0)) == len(fold.train) + np.sum(~held)
    assert not np.isin(larger.samples[wider.train].sum((1, 2)), context.samples[fold.held].sum((1, 2))).any()
    assert larger.samples[wider.train].max() < 777


def test_guessed_classes_follow_the_shares_of_the_labelled_ones():
    rng = np.random.default_rng(0)
    logits = rng.normal(size=(2000, 2)) + np.eye(2)[(rng.random(2000) < 0.1).astype(int)]
    rare, even = (_aligned(logits, np.array(counts)).argmax(1).mean() for counts in ((90, 10), (50, 50)))
    assert rare < 0.2 and even > 2 * rare


def test_windows_are_neighbours_whatever_hop_the_labelled_data_has():
    material = Material.of(LABELLED, replace(UNLABELLED, hop=32))
    assert material.steps_of(np.array([0, 1, 3, 7, 8, 9])).tolist() == [16, 0, 0, 0, 16, 0]


def test_a_labelled_window_is_taught_half_its_label_and_half_the_teachers_answer():
    context, fold = taught(None)
    even = np.full((len(fold.train), 3), 1 / 3)
    targets = enlarged(context, fold, Lesson(even[:0], even, fold.held))[0].task.targets(fold.train)
    np.testing.assert_allclose(targets, np.eye(3)[LABELLED.label[fold.train]] / 2 + 1 / 6, atol=1e-6)


@pytest.mark.parametrize("method", [None, "selfpab"])
def test_a_network_teacher_learns_the_labels(method):
    context, fold = taught(pretrained=method and pretrain(UNLABELLED, method, Quota(steps=2), 0))
    lesson = NetworkTeacher("any", Policy(), core_minutes=0)(context, Quota(steps=40), fold, 0)
    assert np.mean(lesson.predicted == LABELLED.label[fold.held]) > 0.8


def test_a_search_reports_each_teacher_and_keeps_test_subjects_out(tmp_path):
    test = replace(tones(subjects=2, each=3, seed=2), subjects=("p6", "q"))
    data, rest = saved(LABELLED, tmp_path / "few.npz"), saved(UNLABELLED, tmp_path / "rest.npz", labelled=False)
    sensornas.pretrain(rest, method="mrwa", steps=2, out=(teacher := tmp_path / "teacher.safetensors"))
    options = {"target": BOARD, "latency_ms": 10, "steps": 4, "space": "features", "out": tmp_path / "bundle"}
    report = sensornas.search(data, test=saved(test, tmp_path / "t.npz"), unlabelled=rest, teacher=teacher, **options)
    teachers = {teacher.name: teacher for teacher in (report.teacher, *report.other_teachers)}
    assert teachers.keys() == {"mrwa", "consistency"} and teachers["consistency"].validation > 0.9
    assert report.teacher.unlabelled_windows == 6 * 24 and any("test subjects: p6" in w for w in report.warnings)
    assert not teachers["mrwa"].used and report.scores.test.macro_f1 > 0.9  # an untrained teacher does no harm
    assert 'id="teachers"' in (tmp_path / "bundle" / "report.html").read_text()


@pytest.mark.parametrize("option", ["teacher", "unlabelled"])
def test_other_tasks_are_refused(option, tmp_path):
    data = saved(LABELLED, tmp_path / "few.npz")
    with pytest.raises(InputError, match="for --task classify") as error:
        sensornas.search(data, target=BOARD, latency_ms=9, task="anomaly", out=tmp_path / "out", **{option: data})
    assert error.value.field == option
