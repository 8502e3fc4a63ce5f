import json
import zipfile

import cbor2
import numpy as np
import openpyxl
import pandas as pd
import pytest

from sensornas.errors import InputError
from tests.data.files import AXES, axes, read, recording, signal, warned, windows_of, write

WINDOWS = signal(12 * 40).reshape(12, 40, 3).astype("float32")
CLASSES = np.arange(12) % 3


def test_parquet_with_dates_categories_and_an_index(tmp_path):
    index = pd.date_range("2024-01-01", periods=300, freq="20ms", tz="Europe/Paris")
    table = pd.DataFrame({**axes(signal()), "label": pd.Categorical(["walk"] * 300), "subject": 7}, index)
    table.to_parquet(tmp_path / "a.parquet")
    train = read(tmp_path / "a.parquet").train
    np.testing.assert_array_equal(train.samples, windows_of(signal()))
    assert (train.rate_hz, train.labels, train.subjects) == (50, ("walk",), ("7",))


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this study"])
    for title, (header, rows) in sheets.items():
        sheet = book.create_sheet(title)
        for row in (["A title"], [], header, *rows.tolist()):
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_sheet_for_each_class(tmp_path):
    timed = [np.c_[np.arange(300) / 50, signal(seed=seed)] for seed in (0, 1)]
    path = workbook(tmp_path / "a.xlsx", {"run": (["time", *AXES], timed[0]), "walk": (["time", *AXES], timed[1])})
    train = read(path).train
    assert train.labels == ("run", "walk")
    np.testing.assert_array_equal(train.samples[train.label == 1], windows_of(signal(seed=1)))
    assert len(read(path, sheet="run").train) == 3


def test_a_workbook_with_a_sheet_for_each_sensor(tmp_path):
    rows = np.c_[np.arange(300) / 50, signal()]
    sheets = {name: (["Time (s)", "X", "Y", "Z"], rows) for name in ("Accelerometer", "Gyroscope")}
    train = read(workbook(tmp_path / "walk.xlsx", sheets)).train
    assert (train.labels, train.channels[2:4]) == (("walk",), ("Accelerometer_Z", "Gyroscope_X"))


@pytest.mark.parametrize(
    "arrays",
    [
        {"X": WINDOWS, "y": CLASSES},
        {"data": WINDOWS.transpose(0, 2, 1), "labels": CLASSES.astype(float)[:, None]},
        {"x_train": WINDOWS[..., None], "y_train": np.eye(3)[CLASSES]},
        {"arr_0": WINDOWS.astype(">f8"), "arr_1": CLASSES.astype("S")},
    ],
)
def test_arrays_under_the_usual_names(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    train = read(tmp_path / "a.npz").train
    np.testing.assert_array_equal(train.samples, WINDOWS)
    assert (train.labels, train.label.tolist()) == (("0", "1", "2"), CLASSES.tolist())


def test_arrays_carry_names_people_a_rate_and_a_split(tmp_path):
    parts = {"X_train": WINDOWS[:9], "y_train": CLASSES[:9], "X_test": WINDOWS[9:], "y_test": CLASSES[9:]}
    np.savez(tmp_path / "a.npz", **parts, groups_train=np.arange(9) // 3, classes=list("abc"), fs=25, channels=AXES)
    dataset = read(tmp_path / "a.npz")
    assert (dataset.train.subjects, dataset.test.labels) == (("0", "1", "2"), ("a", "b", "c"))
    assert (len(dataset.test), dataset.train.rate_hz, dataset.train.channels) == (3, 25, AXES)


def test_labels_from_one_are_named_alike_in_a_part_that_lacks_the_last_class(tmp_path):
    parts = {"X_train": WINDOWS[:9], "y_train": np.arange(9) % 3 + 1, "X_test": WINDOWS[9:], "y_test": [1, 2, 2]}
    np.savez(tmp_path / "a.npz", **parts, classes=list("abc"))
    dataset = read(tmp_path / "a.npz")
    assert [dataset.test.labels[each] for each in dataset.test.label] == ["1", "2", "2"]
    assert dataset.train.labels == ("1", "2", "3")


def test_overlapping_windows_stay_in_one_recording(tmp_path):
    windows = np.concatenate([windows_of(signal(seed=seed), 100, 25) for seed in (0, 1)])
    np.savez(tmp_path / "a.npz", X=windows, y=np.zeros(18, int))
    train = read(tmp_path / "a.npz").train
    np.testing.assert_array_equal(train.samples, windows)
    assert (train.recording.tolist(), train.start[8], train.hop) == ([0] * 9 + [1] * 9, 200, 25)
    np.savez(tmp_path / "a.npz", X=windows, y=np.zeros(18, int), rate_hz=50)
    assert read(tmp_path / "a.npz", rate_hz=10).train.samples.shape == (18, 20, 3)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"X": WINDOWS, "y": np.array([{}] * 12)}, "objects"),
        ({"X": WINDOWS, "y": CLASSES[:5]}, "5 labels where 12"),
        ({"stuff": CLASSES}, "Save them as X"),
        ({"X": WINDOWS}, "No labels"),
        ({"X": np.ones((12, 20, 30)), "y": CLASSES}, "--layout"),
    ],
)
def test_arrays_that_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.npz")


def ts_text(examples, labels):
    rows = [":".join([*(",".join(map(str, c)) for c in x.T), y]) for x, y in zip(examples, labels, strict=True)]
    return "\n".join(["# about", "@problemName P", "@classLabel true a b", "@data", *rows, ""])


def test_uea_files_carry_their_split(tmp_path):
    (tmp_path / "P_TRAIN.ts").write_text(ts_text(WINDOWS[:8], "ab" * 4))
    (tmp_path / "P_TEST.ts").write_text(ts_text(WINDOWS[8:], "ab" * 2))
    dataset = read(tmp_path)
    np.testing.assert_array_equal(dataset.train.samples, WINDOWS[:8])
    np.testing.assert_array_equal(dataset.test.samples, WINDOWS[8:])
    (tmp_path / "Q_TRAIN.ts").write_text(ts_text(WINDOWS[:8], "ab" * 4))
    with pytest.raises(InputError, match="2 separate data sets: P, Q"):
        read(tmp_path)


def test_uea_examples_of_unequal_length_are_all_kept(tmp_path):
    (tmp_path / "p.ts").write_text(ts_text([x[: 20 + 2 * i] for i, x in enumerate(WINDOWS[:10])], "ab" * 5))
    dataset = read(tmp_path)
    assert dataset.train.samples.shape == (10, 38, 3)
    np.testing.assert_array_equal(dataset.train.samples[0], WINDOWS[0, np.minimum(np.arange(38), 19)])
    assert warned(dataset, "9 examples", "repeated")


def impulse(values):
    sensors = [{"name": name, "units": "m/s2"} for name in AXES]
    return {"protected": {}, "payload": {"interval_ms": 20, "sensors": sensors, "values": values.tolist()}}


def test_an_edge_impulse_export(tmp_path):
    stretches = [
        {"startIndex": 0, "endIndex": 127, "label": "up"},
        {"startIndex": 150, "endIndex": 299, "label": "down"},
    ]
    files = [
        {"path": "a.1.json", "category": "training", "label": {"type": "label", "label": "wave"}},
        {"path": "b.2.cbor", "category": "training", "label": {"type": "multi-label", "labels": stretches}},
        {"path": "c.3.json", "category": "testing", "label": {"type": "label", "label": "wave"}},
        {"path": "d.4.json", "category": "training", "label": {"type": "unlabeled"}},
    ]
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("info.labels", json.dumps({"version": 1, "files": files}))
        for seed, file in enumerate(files):
            dump = cbor2.dumps if file["path"].endswith("cbor") else json.dumps
            archive.writestr(file["path"], dump(impulse(signal(seed=seed))))
    dataset = read(tmp_path / "export.zip")
    assert dataset.summary.labels == {"down": 1, "up": 1, "wave": 3}
    assert (dataset.summary.unlabelled_samples, dataset.summary.units[0]) == (322, "m/s^2")
    np.testing.assert_array_equal(dataset.test.samples, windows_of(signal(seed=2)))
    assert read(tmp_path / "export.zip", split="none").summary.labels["wave"] == 6


def test_a_zip_with_a_wrapper_litter_and_zips_inside(tmp_path):
    for name in ("walk", "run"):
        with zipfile.ZipFile(tmp_path / f"{name}-2024-05-01_10-00-00.zip", "w") as archive:
            for sensor in ("Accelerometer", "Gyroscope"):
                archive.write(recording(tmp_path / "a.csv", signal()[:, ::-1], names="zyx"), f"{sensor}.csv")
            archive.writestr("Metadata.csv", "version,device\n3,phone\n")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for inner in tmp_path.glob("*-00.zip"):
            archive.write(inner, f"My data/{inner.name}")
        for litter in ("__MACOSX/My data/._walk.csv", "My data/.DS_Store", "My data/README.txt", "My data/rig.png"):
            archive.writestr(litter, b"\x00\x05 1,2,3")
    dataset = read(tmp_path / "all.zip")
    assert dataset.summary.labels == {"run": 3, "walk": 3}
    assert dataset.train.channels[:4] == ("Accelerometer_x", "Accelerometer_y", "Accelerometer_z", "Gyroscope_x")
    np.testing.assert_array_equal(dataset.train.samples[:3, :, :3], windows_of(signal()))


def test_files_that_are_not_recordings_are_skipped_aloud(tmp_path):
    recording(tmp_path / "walk.csv")
    recording(tmp_path / "run.csv")
    write(tmp_path / "people.csv", {"age": [30, 41, 25], "height": [1.7, 1.8, 1.6]})
    (tmp_path / "notes.txt").write_text("We recorded on a Tuesday.\nIt rained.\n")
    (tmp_path / "model.pkl").write_bytes(b"x")
    dataset = read(tmp_path)
    assert dataset.train.labels == ("run", "walk")
    assert all(warned(dataset, name) for name in ("people.csv", "notes.txt", "model.pkl"))
