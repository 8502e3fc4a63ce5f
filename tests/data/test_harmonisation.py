from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sensornas
from sensornas.data.harmonisation.merging import joined, resampled
from sensornas.data.reading import read_dataset, read_like
from sensornas.data.unlabelled import read_unlabelled
from sensornas.errors import InputError
from tests.nas.synthetic import tones

GRAVITY = 9.80665


def motion(time, hz):
    """In m/s² and rad/s."""
    wave = np.sin(2 * np.pi * hz * time[:, None] + np.arange(6))
    return wave + np.array([0, 0, GRAVITY, 0, 0, 0])


def write(path, rate_hz, labels, channels, factors=1.0, subjects=(1, 2), seconds=8):
    time, tables = np.arange(seconds * rate_hz) / rate_hz, []
    for subject in subjects:
        for number, label in enumerate(labels):
            values = np.tile(motion(time, 1 + number + subject / 7), len(channels) // 6) * factors
            table = pd.DataFrame(values, columns=channels)
            tables.append(table.assign(time=time + number * seconds, subject=subject, label=label))
    pd.concat(tables).drop(columns=[] if any(labels) else ["label"]).to_csv(path, index=False)
    return path


SIX = ["ax", "ay", "az", "gx", "gy", "gz"]


@pytest.fixture
def mapping(tmp_path):
    sites = [f"{site}_{sensor}_{axis}" for site in ("hip", "wrist") for sensor in ("acc", "gyro") for axis in "xyz"]
    lab = write(tmp_path / "lab.csv", 100, ["WALKING", "Running"], SIX, np.repeat([1 / GRAVITY, 180 / np.pi], 3))
    return sensornas.draft_mapping([write(tmp_path / "home.csv", 50, ["walk", "run"], sites), lab], tmp_path / "m.toml")


def edit(mapping, old, new):
    assert old in mapping.read_text()
    mapping.write_text(mapping.read_text().replace(old, new, 1))


def test_a_draft_brings_rates_units_sites_and_spellings_together(mapping):
    windows = read_dataset([mapping]).train
    assert (windows.labels, windows.subjects) == (("run", "walk"), ("home/1", "home/2", "lab/1", "lab/2"))
    assert (windows.rate_hz, windows.window, windows.units[::3]) == (50, 128, ("m/s^2", "rad/s"))
    assert np.bincount(windows.subject).tolist() == [20, 20, 10, 10]  # two sites give twice the windows
    for subject in (0, 2):
        first = windows.samples[(windows.subject == subject) & (windows.label == 1)][0]
        np.testing.assert_allclose(first, motion(np.arange(128) / 50, 1 + 1 / 7), atol=0.02)


def test_a_set_can_be_held_out_and_one_without_labels_is_learned_from(mapping):
    edit(mapping, "held_out = false", "held_out = true")
    write(mapping.with_name("raw.csv"), 50, [""], SIX, 1.01, seconds=30)
    more = f'[sets.raw]\nfiles = ["raw.csv"]\noptions = {{ label_from = "none" }}\nsites.device = {SIX}\n'
    mapping.write_text(mapping.read_text() + more)
    dataset = read_dataset([mapping.parent])
    assert (dataset.train.subjects, dataset.test.subjects) == (("lab/1", "lab/2"), ("home/1", "home/2"))
    assert read_like([mapping], dataset.reading, labelled=True).labels == ("run", "walk")
    unlabelled = read_unlabelled([], [mapping], dataset, dataset.test, print)
    assert {unlabelled.subjects[number] for number in unlabelled.subject} == {"raw/1", "raw/2"}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"lab.csv"', '"../lab.csv"', "in or under"),
        ('"lab.csv"', '"/lab.csv"', "in or under"),
        ('"lab.csv"', '"gone.csv"', "set lab: there is no file"),
        ('"ax", ', "", "must name 6 different"),
        ('"ax", ', '"nothing", ', "set lab: .*nothing"),
        ('ax = "g"', 'ax = "deg/s"', "cannot be converted"),
        ("sensornas_mapping = 1", "sensornas_mapping = 2", "sensornas_mapping"),
        ("[labels]", "[labels", "line"),
    ],
)
def test_a_wrong_mapping_names_its_fault(mapping, old, new, cause):
    edit(mapping, old, new)
    with pytest.raises(InputError, match=cause):
        read_dataset([mapping])


def test_resampling_interpolates_and_does_not_alias():
    def tone(hz, rate_hz, count):
        return np.sin(2 * np.pi * hz * np.arange(count) / rate_hz).astype(np.float32)[None, :, None]

    np.testing.assert_allclose(resampled(tone(2, 25, 64), 25, 50, 128)[:, :-1], tone(2, 50, 127), atol=0.01)
    assert np.abs(resampled(tone(40, 100, 256), 100, 50, 128)[:, 16:-16]).max() < 0.01


def test_unlabelled_stretches_are_used_without_a_sample_of_any_labelled_window(tmp_path):
    label = np.repeat(["walk", "", "run", ""], [400, 1500, 400, 1500])
    table = pd.DataFrame({"time": np.arange(3800) / 50, "label": label})
    table[["ax", "ay", "az"]] = np.random.default_rng(0).normal(size=(3800, 3)) + 100 * (label != "")[:, None]
    table.to_csv(path := tmp_path / "day.csv", index=False)
    dataset = read_dataset([path])
    unlabelled = read_unlabelled([], [path], dataset, None, print)
    assert len(unlabelled) >= 40
    assert not np.isin(unlabelled.samples[:, :, 0], dataset.train.samples[:, :, 0]).any()


def test_joined_windows_keep_no_field_of_the_first_part_alone():
    part = tones(subjects=2, recordings=1)
    part = replace(part, source=part.recording, origin=part.recording, time_s=part.start / 50)
    lengths = {len(value) for value in vars(joined([part, part])).values() if isinstance(value, np.ndarray)}
    assert lengths == {2 * len(part)}
