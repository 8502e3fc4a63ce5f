import json
import pickle
import subprocess
import sys
from dataclasses import replace

import pytest

from sensornas.errors import InputError
from sensornas.latency_tables.cores import CORES
from sensornas.latency_tables.cost import estimate
from sensornas.latency_tables.tables import Formula
from sensornas.latency_tables.targets import Target, list_targets, load_target, read_target, save_target
from sensornas.mcu_compiler.graph import GraphBuilder
from sensornas.mcu_compiler.graph import operators as ops

BASES = {
    "measured": {"nucleo-l552ze-q", "nucleo-f446re", "nicla-sense-me"},
    "calibrated": {"nucleo-l4r5zi"},
    "emulated": {
        "arduino-nano-33-ble",
        "rp2040",
        "rp2350",
        "esp32-c3",
        "esp32-c6",
        "blue-pill",
        "nucleo-h743zi",
        *CORES,
    },
}


@pytest.fixture
def own():
    return replace(load_target("nucleo-f446re"), name="my-board", core="xtensa-lx7")


def test_every_shipped_target_states_its_basis():
    targets = list_targets()
    assert {basis: {target.name for target in targets if target.basis == basis} for basis in BASES} == BASES
    assert all(target.description and json.dumps(target.summary()) for target in targets)


def test_a_target_survives_json_and_pickle():
    target = load_target("nicla-sense-me")
    layer = ops.Conv(filters=8, kernel=(3, 1)), ((1, 16, 8, 16),)
    for copy in (Target.from_json(target.to_json()), pickle.loads(pickle.dumps(target))):
        assert copy == target
        assert copy.tables["tflm"].price(*layer) == target.tables["tflm"].price(*layer)


def test_own_targets_are_listed_and_loaded(own, tmp_path):
    path = save_target(own, tmp_path / "targets")
    assert list(path.parent.iterdir()) == [path]
    assert load_target("my-board", path.parent) == read_target(path) == list_targets(path.parent)[-1] == own
    assert not own.emulated


@pytest.mark.parametrize("name", ["../outside", "", "A", "a/b", "a\n", "rp2040"])
def test_a_bad_or_taken_name_is_not_saved(own, tmp_path, name):
    with pytest.raises(InputError, match="name"):
        save_target(replace(own, name=name), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_name_is_never_a_path(own, tmp_path):
    path = save_target(own, tmp_path)
    for name in (str(path), str(path.with_suffix("")), "../my-board"):
        with pytest.raises(InputError, match="nucleo-l552ze-q"):
            load_target(name, tmp_path / "inner")


@pytest.mark.parametrize("clock_mhz", [0, -1, 2e-311, float("nan"), float("inf"), 80e6])
def test_a_bad_clock_is_refused(clock_mhz):
    with pytest.raises(InputError, match="MHz"):
        load_target("cortex-m4", clock_mhz=clock_mhz)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "later release"),
        ({"format_version": "1"}, "not a target file"),
        ({"clock_mhz": 0}, "clock_mhz"),
        ({"calibration": {"scale": float("nan")}}, "calibration.scale"),
        ({"measured": {"tflm": {"add": {"coefficients": [-1, 0, 0]}}}}, "coefficients"),
    ],
)
def test_a_damaged_file_is_refused(own, change, message):
    with pytest.raises(InputError, match=message):
        Target.from_json(json.dumps(json.loads(own.to_json()) | change))


@pytest.mark.parametrize("text", [b"", b"[]", b"{}", b"\xff\xfe\x00"])
def test_other_files_are_refused(text):
    with pytest.raises(InputError, match="not a target file"):
        Target.from_json(text)


def test_a_formula_for_another_releases_kernel_gives_way_to_the_calibration(own):
    stale = replace(own, measured={"tflm": {"add": Formula((1.0,), (1,), (1,), 9)}})
    layer = ops.Add(), ((1, 16, 8, 8),) * 2
    assert stale.tables["tflm"].price(*layer) == replace(own, measured={}).tables["tflm"].price(*layer)


def test_a_target_without_prices_for_a_runtime_names_the_one_to_use():
    builder, target = GraphBuilder((1, 8)), load_target("esp32-c3")
    builder.add("classes", ops.Dense(units=3))
    assert target.runtimes == ("c",) and estimate(builder.build(), target, "c").cycles > 0
    for attempt in (lambda: estimate(builder.build(), target, "tflm"), lambda: target.require("tflm")):
        with pytest.raises(InputError, match=r"esp32-c3 has no prices .* tflm\. .*--runtime c"):
            attempt()
    assert pickle.loads(pickle.dumps(target)).tables.keys() == {"c"}


def test_the_note_on_the_clock_follows_the_clock():
    assert load_target("nucleo-f446re").clock_note() == (
        "Latency assumes a clock of 180 MHz. With Zephyr this board runs at 96 MHz, and takes 88% more time."
    )
    assert "Zephyr" not in load_target("nucleo-f446re", clock_mhz=96).clock_note()
    assert "Zephyr or ST's Arduino core this board runs at 110 MHz, and takes 27% less" in (
        load_target("nucleo-l552ze-q").clock_note()
    )


def test_every_board_states_its_power_which_follows_the_clock():
    for target in list_targets():
        assert bool(target.active_mw) == bool(target.active_mw_source) == (not target.generic)
    assert load_target("esp32-c3", clock_mhz=80).active_mw == pytest.approx(load_target("esp32-c3").active_mw / 2)


@pytest.mark.parametrize(("core", "table_core"), [("cortex-m7", "cortex-m4"), ("cortex-m33", "cortex-m33")])
def test_a_file_of_format_1_keeps_the_tables_that_it_was_fitted_to(core, table_core):
    add = {"coefficients": [100, 40], "lowest": [1, 1], "highest": [1, 999], "rows": 9}
    facts = {"name": "old", "core": core, "clock_mhz": 400, "ram_bytes": 1 << 19, "flash_bytes": 1 << 20}
    old = Target.from_json(
        json.dumps({"format_version": 1, **facts, "basis": "measured", "measured": {"c": {"add": add}}})
    )
    for target in (old, Target.from_json(old.to_json())):
        assert target.table_core == table_core
        assert target.tables["c"].price(ops.Add(), ((1, 10),) * 2) == (500, "calibrated")


@pytest.mark.parametrize(("module", "heavy"), [("targets", "numpy scipy unicorn"), ("cost", "scipy unicorn torch")])
def test_pricing_imports_nothing_heavy(module, heavy):
    code = f"import sys, sensornas.latency_tables.{module}; print(*set({heavy.split()}) & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
