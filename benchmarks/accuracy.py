"""Whole searches through the command line, each classifier's bundle checked by a script that uses none of our code.

    python -m benchmarks.accuracy default
    python -m benchmarks.accuracy tasks prior tight short streaming spaces wavelet strategies

Finished runs are kept, so the command can be stopped and given again.
"""

import json
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import mean

import psutil

from benchmarks.minirocket import minirocket_f1
from benchmarks.reference import BOARD, BROAD_SETS, Result, files_of, once, parser_for, percent, print_table, spread


@dataclass(frozen=True)
class Case:
    data: str
    latency_ms: float = 25
    options: str = ""
    minutes: float = 2

    def with_options(self, options: str) -> "Case":
        return replace(self, options=f"{self.options} {options}".strip())


BROAD = [Case(name, 100 if name == "spoken_digits" else 25) for name in BROAD_SETS]
# A longer window would raise these two scores, so it is held at the length that their baselines have.
BODY = [Case("uci_har", 5), Case("motionsense", 5, "--window 128"), Case("watch", 10, "--window 128"), Case("dsads")]
HEADS = ("tinyhar", "deepconvlstm", "attend")
STRATEGIES = ("gradient", "bohb", "random", "tpe")
SUITES = {
    "default": BROAD + BODY,
    "tasks": [
        Case("wrist_falls_stream", options="--task events --false-alarms-per-hour 10"),
        Case("fan_anomaly", options="--task anomaly"),
        Case("ppg_heart_rate", options="--task regress"),
    ],
    "prior": [case.with_options("--space compact --strategy prior") for case in BODY],
    "tight": [
        Case("uci_har", ms, f"--space {space} --strategy {strategy}")
        for space, ms in (("compact", 1), ("micronas", 12), ("sftnas", 5))  # no MicroNAS network is under 9.6 ms
        for strategy in ("gradient", "prior")
    ],
    "short": [replace(case, minutes=0.5) for case in BROAD + BODY],
    "streaming": [
        Case("watch", ms, f"--window 128 --hop 16 --runtime c --space compact --strategy prior {flag}")
        for ms, flag in ((10, ""), (10, "--streaming"))
    ],
    "spaces": [
        *(Case("uci_har", 25, f"--space {space}") for space in ("compact", "micronas", "sftnas")),
        *(Case("uci_har", 100, f"--space sftnas --head {head} --ram-kb 96") for head in HEADS),
        Case("motionsense", 50, "--space mlphar --window 128"),
    ],
    "wavelet": [Case("uci_har", ms, f"--front-end {front}") for ms in (25, 5) for front in ("wavelet", "raw")],
    "strategies": [Case("uci_har", 5, f"--space compact --strategy {name}") for name in STRATEGIES],
}
TASK_FIGURES = ("recall", "false_alarms_per_hour", "delay_s", "auc", "false_alarm_share", "mae", "r2")


def run_measured(command: list[str]) -> tuple[float, int]:
    """Wall-clock seconds, and the peak memory of the process and its children with shared pages counted once."""
    started, peak_bytes = time.monotonic(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak_bytes = max(peak_bytes, sum(member.memory_full_info().pss for member in family))
        with suppress(psutil.TimeoutExpired):
            process.wait(3.0)
    if process.returncode:
        raise SystemExit(f"Failed: {' '.join(command)}")
    return time.monotonic() - started, peak_bytes


def search(shared: Path, train: Path, test: Path, options: str, out: Path) -> Result:
    shutil.rmtree(out, ignore_errors=True)
    command = [sys.executable, "-m", "sensornas", "search", str(train), "--test", str(test), "--target", BOARD]
    seconds, peak_bytes = run_measured([*command, "--out", str(out), *options.split()])
    report = json.loads((out / "report.json").read_text())
    result = {**report["cost"], "family": report["family"], "seconds": seconds, "peak_bytes": peak_bytes}
    if report["task"] != "classify" or report["family"] == "trees":  # the checker needs a TFLite classifier
        return result | {name: figure for name, figure in report["scores"]["test"].items() if name in TASK_FIGURES}
    checker = [sys.executable, str(shared / "tools" / "check_bundle.py"), str(out), str(test)]
    checked = json.loads(subprocess.run(checker, capture_output=True, text=True).stdout)
    scores = {"f1": checked["macro_f1"], "faults": checked["faults"], "forest_f1": report["baseline"]["test"]}
    return result | scores | {"interval": report["scores"]["validation"]["interval"]}


def row(case: Case, results: list[Result], minirocket: float | None) -> list[str]:
    def each(key: str) -> list[float]:
        return [result[key] for result in results]

    if "f1" in results[0]:
        held = sum(low <= result["f1"] <= high for result in results for low, high in [result["interval"]])
        scores = [percent(each("f1")), percent(each("forest_f1")), percent([minirocket]) if minirocket else ""]
        scores += [f"{held} of {len(results)}", str(sum(len(result["faults"]) for result in results))]
    else:
        scores = [", ".join(f"{name} {spread(each(name))}" for name in TASK_FIGURES if name in results[0]), *[""] * 4]
    return [
        f"{case.data} {case.options}".strip(),
        f"{case.latency_ms:g} ms, {case.minutes:g} min",
        *scores,
        ", ".join(result["family"] for result in results),
        f"{mean(each('latency_ms')):.1f}",
        f"{max(each('seconds')):.0f}",
        f"{max(each('peak_bytes')) / 2**30:.2f}",
    ]


def print_means(name: str, results: list[list[Result]]) -> None:
    if runs := [result for case in results for result in case if "f1" in result]:
        width = mean(high - low for low, high in (run["interval"] for run in runs))
        f1, forest = (percent([mean(run[key] for run in runs)]) for key in ("f1", "forest_f1"))
        print(
            f"{name}: mean F1 {f1}, the forest's {forest}; the intervals are {100 * width:.1f} points wide on average"
        )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("suites", nargs="+", choices=SUITES)
    parser.add_argument("--data", nargs="+", help="only these sets")
    arguments = parser.parse_args()
    shared, runs = arguments.shared, arguments.runs
    cases = [c for suite in arguments.suites for c in SUITES[suite] if c.data in (arguments.data or [c.data])]
    results: dict[Case, list[Result]] = {case: [] for case in cases}
    for seed in range(arguments.seeds):  # every set once before any twice
        for case in results:
            options = f"--latency-ms {case.latency_ms:g} {case.options} --minutes {case.minutes:g} --seed {seed}"
            name = "_".join([case.data, *options.replace("--", "").split()])
            results[case].append(
                once(runs, name, partial(search, shared, *files_of(shared, case.data), options, runs / name))
            )
    rows = [
        row(c, own, minirocket_f1(shared, runs, c.data) if c in SUITES["default"] else None)
        for c, own in results.items()
    ]
    scores = ["Test", "Forest", "MiniRocket", "Interval held", "Faults"]
    print_table(["Run", "Budget", *scores, "Winners", "Mean ms", "Most seconds", "Peak GB"], rows)
    print_means("Broad sets", [own for case, own in results.items() if case.data in BROAD_SETS])
    print_means("All", list(results.values()))


if __name__ == "__main__":
    main()
