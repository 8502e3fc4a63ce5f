"""Labels, people and recordings from columns, names, intervals and blank lines."""

import numpy as np
import pytest

from sensornas.errors import InputError
from tests.data.files import AXES, axes, read, recording, signal, warned, windows_of, write


@pytest.mark.parametrize(
    ("pattern", "people"),
    [
        ("{label}/{n}.csv", ()),
        ("wrapper/data/{label}/{label}_{n}.csv", ()),
        ("{label}/rec{n}.csv", ()),
        ("{label}{n}.csv", ()),
        ("{label} ({n}).csv", ()),
        ("{label}.{n}f3a.csv", ()),
        ("2024-05-0{n}_{label}.csv", ()),
        ("day{n}/{label}.csv", ()),
        ("{label}_user{n}.csv", ("user1", "user2")),
        ("S{n}/{label}.csv", ("S1", "S2")),
        ("{label}/subject_{n}.csv", ("subject_1", "subject_2")),
        ("{name}/{label}.csv", ("ann", "bo")),
        ("{name}/{label}/1.csv", ("ann", "bo")),
        ("{label}/{name}/1.csv", ("ann", "bo")),
    ],
)
def test_layouts(tmp_path, pattern, people):
    for seed, label in enumerate(("sit", "walk")):
        for n, name in ((1, "ann"), (2, "bo")):
            recording(tmp_path / pattern.format(label=label, n=n, name=name), signal(128, seed=seed))
    train = read(tmp_path).train
    assert (train.labels, train.subjects) == (("sit", "walk"), people)
    np.testing.assert_array_equal(train.samples[train.label == 1], [signal(128, seed=1).astype("float32")] * 2)


def test_numbered_classes_keep_their_numbers(tmp_path):
    for name in ("gesture1_01", "gesture1_02", "gesture2_01", "class_3"):
        recording(tmp_path / f"{name}.csv")
    assert read(tmp_path).train.labels == ("class_3", "gesture1", "gesture2")
    assert len(read(tmp_path, label_from="whole-name").train.labels) == 4


def test_a_layout_that_reads_both_ways_is_said_and_can_be_settled(tmp_path):
    for path in ("ann/foo", "ann/bar", "bo/foo", "bo/bar"):
        recording(tmp_path / f"{path}.csv")
    assert warned(read(tmp_path), "--label-from")
    train = read(tmp_path, label_from="file").train
    assert (train.labels, train.subjects) == (("bar", "foo"), ("ann", "bo"))
    assert read(tmp_path, label_from="folder", subject_from="file").train.subjects == ("bar", "foo")


def test_a_pattern_finds_the_person_in_a_name(tmp_path):
    for name in ("walk_ann_1", "walk_bo_1", "run_ann_1", "run_bo_2"):
        recording(tmp_path / f"{name}.csv")
    assert warned(read(tmp_path), "--name-pattern")
    train = read(tmp_path, name_pattern="{label}_{subject}_*").train
    assert (train.labels, train.subjects) == (("run", "walk"), ("ann", "bo"))
    with pytest.raises(InputError, match="does not match"):
        read(tmp_path, name_pattern="{label}-*")


def test_a_table_with_a_row_for_each_file(tmp_path):
    for name in "abc":
        recording(tmp_path / f"{name}.csv")
    write(tmp_path / "list.csv", {"file": ["a.csv", "b.csv"], "label": ["up", "down"], "person": ["ann", "bo"]})
    summary = read(tmp_path).summary
    assert (summary.labels, summary.subjects, summary.unlabelled_samples) == ({"down": 3, "up": 3}, ["ann", "bo"], 300)


def test_a_phones_own_guesses_and_a_constant_remark_are_not_labels(tmp_path):
    for label in ("walk", "run"):
        recording(tmp_path / label / "Accelerometer.csv", names="xyz")
        write(tmp_path / label / "Activity.csv", {"time": [0.0, 3.0], "activity": ["cycling", "stationary"]})
    assert read(tmp_path).train.labels == ("run", "walk")
    assert read(recording(tmp_path / "jump.csv", remark="checked")).train.labels == ("jump",)


def test_train_is_a_class_unless_test_is_beside_it(tmp_path):
    for path in ("a/train/1", "a/bus/1", "b/train/bus/1", "b/train/car/1", "b/test/car/1"):
        recording(tmp_path / f"{path}.csv")
    assert read(tmp_path / "a").train.labels == ("bus", "train")
    dataset = read(tmp_path / "b")
    assert (dataset.train.labels, dataset.test.labels) == (("bus", "car"), ("car",))


def test_windows_cross_no_label_and_unlabelled_rows_are_counted(tmp_path):
    values = signal(500)
    dataset = read(recording(tmp_path / "a.csv", values, label=["a"] * 200 + [""] * 100 + ["b"] * 200))
    np.testing.assert_array_equal(dataset.train.samples, [*windows_of(values[:200]), *windows_of(values[300:])])
    assert (dataset.summary.unlabelled_samples, dataset.train.start.tolist()) == (100, [0, 64, 300, 364])


def test_windows_cross_no_recording_or_person(tmp_path):
    columns = {"user": np.repeat([1, 2, 1], 200), "trial": np.repeat([1, 2, 2, 2, 2, 2], 100), "label": "a"}
    train = read(write(tmp_path / "a.csv", axes(signal(600)) | columns), rate_hz=50, window=80, hop=80).train
    np.testing.assert_array_equal(train.samples[:, 0], signal(600)[[0, 100, 200, 280, 400, 480]].astype("float32"))
    assert train.recording.tolist() == [0, 1, 2, 2, 3, 3]


def test_people_whose_rows_alternate_are_told_apart(tmp_path):
    columns = {"time": np.arange(600) // 2 / 50, "subject": [1, 2] * 300, "label": "a", **axes(signal(600))}
    train = read(write(tmp_path / "a.csv", columns)).train
    np.testing.assert_array_equal(train.samples[train.subject == 1], windows_of(signal(600)[1::2]))


def test_index_time_and_id_columns_are_never_channels(tmp_path):
    rows = np.arange(300)
    others = {"": rows, "Unnamed: 0": rows, "sample_id": rows, "packet": rows % 256, "device_id": 4, "activity_id": 2}
    others |= {"n": rows, "seconds_elapsed": rows / 50, "time_since_boot": rows * 20 + 99, "Zähler": rows + 5}
    assert read(recording(tmp_path / "a.csv", activity="walk", **others)).train.channels == AXES


def test_channels_with_unlucky_names_stay(tmp_path):
    names = ("x", "y", "t", "sensor1", "time_of_flight", "sample", "p1_11", "p11_1", "in+", "in-")
    assert read(recording(tmp_path / "walk.csv", signal(channels=10), names=names)).train.channels == names


def test_a_column_of_any_name_can_hold_the_labels(tmp_path):
    path = recording(tmp_path / "a.csv", Bewegung=["gehen"] * 150 + ["stehen"] * 150, code=[1] * 150 + [2] * 150)
    assert read(path).train.labels == ("gehen", "stehen")
    assert read(path, label_column="CODE").train.labels == ("1", "2")
    assert read(path, rename_labels="gehen=x", ignore_labels="stehen").train.labels == ("x",)
    with pytest.raises(InputError, match=r"a.csv has no column 'kind'. It has time, ax"):
        read(path, label_column="kind")


def test_a_table_of_many_recordings_needs_labels(tmp_path):
    with pytest.raises(InputError, match=r"No labels.*--label-column"):
        read(recording(tmp_path / "study.csv", subject=np.repeat([1, 2], 150)))


@pytest.mark.parametrize(
    ("time", "table"),
    [
        (np.arange(500) / 50, {"start": [0, 6], "end": [4, 10]}),
        (np.arange(500) * 20, {"from": [0, 6000], "to": [4000, 10000]}),
        (np.arange(500) / 50 + 1.7e9, {"start_s": [0, 6], "duration": [4, 4]}),
        (np.arange(500) / 50 + 1.7e9, {"Start": ["2023-11-14 22:13:20", "2023-11-14 22:13:26"], "length": [4, 4]}),
        (np.arange(500) / 50, {"start (ms)": [0, 6000], "duration (s)": [4, 4]}),
        (np.arange(500) / 50, {"start": ["00:00:00", "00:00:06"], "duration_ms": [4000, 4000]}),
    ],
)
def test_a_table_of_intervals(tmp_path, time, table):
    write(tmp_path / "log.csv", {"time": time, **axes(signal(500))})
    write(tmp_path / "labels.csv", table | {"label": ["a", "b"]})
    dataset = read(tmp_path)
    assert (dataset.summary.labels, dataset.summary.unlabelled_samples) == ({"a": 2, "b": 2}, 100)
    np.testing.assert_array_equal(dataset.train.samples[2:], windows_of(signal(500)[300:]))


def test_intervals_must_say_which_recording(tmp_path):
    recording(tmp_path / "one.csv")
    recording(tmp_path / "two.csv")
    table = {"start": [0, 0], "end": [6, 3], "label": ["a", "b"]}
    write(tmp_path / "labels.csv", table)
    with pytest.raises(InputError, match="column named file"):
        read(tmp_path)
    write(tmp_path / "labels.csv", table | {"file": ["one.csv", "two.csv"]})
    assert read(tmp_path).summary.labels == {"a": 3, "b": 1}
    write(tmp_path / "labels.csv", table | {"file": "one"})
    with pytest.raises(InputError, match=r"labels.csv, row 3, column 'start'.*overlaps"):
        read(tmp_path)


@pytest.mark.parametrize("times", [{}, {"start": 0, "end": 6}])
@pytest.mark.parametrize(
    ("files", "unlisted_suffix"),
    [(("LOG1.CSV", "LOG2.CSV"), ""), (("log.csv", "log.left.csv"), ""), (("log", "log.v2"), ".csv")],
)
def test_a_table_names_files_in_capitals_or_with_dots(tmp_path, files, unlisted_suffix, times):
    for file in files:
        recording(tmp_path / (file + unlisted_suffix))
    write(tmp_path / "labels.csv", {"file": files, **times, "label": ["a", "b"]})
    assert read(tmp_path).summary.labels == {"a": 3, "b": 3}


def test_a_table_of_intervals_that_another_replaces_is_named(tmp_path):
    recording(tmp_path / "log.csv", signal(500))
    write(tmp_path / "labels_1.csv", {"start": [0], "end": [4], "label": ["a"]})
    assert not warned(read(tmp_path), "labels_1.csv")
    write(tmp_path / "labels_2.csv", {"start": [6], "end": [10], "label": ["b"]})
    dataset = read(tmp_path)
    assert dataset.summary.labels == {"b": 2}
    assert warned(dataset, "labels_1.csv", "labels_2.csv labels the same recordings")


def test_moments_label_until_the_next(tmp_path):
    recording(tmp_path / "export" / "Accelerometer.csv", names="xyz")
    write(tmp_path / "export" / "Annotation.csv", {"time": [0.0, 3.0], "text": ["a", "b"]})
    assert read(tmp_path).summary.labels == {"a": 1, "b": 1}


@pytest.mark.parametrize("line_end", ["\n", "\n\n"])
def test_gestures_between_blank_lines_are_examples(tmp_path, line_end):
    gestures = signal(6 * 40).reshape(6, 40, 3)
    lines = ["ax,ay,az"]
    for gesture in gestures:
        lines += [*(",".join(map(str, row)) for row in gesture), ""]
    lines.insert(17, "")
    (tmp_path / "punch.csv").write_text(line_end.join([*lines, "1,2,3", "4,5,6", ""]))
    dataset = read(tmp_path, rate_hz=119)
    np.testing.assert_array_equal(dataset.train.samples, gestures.astype("float32"))
    assert dataset.summary.recordings == 6
    assert read(tmp_path, rate_hz=119, blank_lines="ignore").summary.recordings == 1
