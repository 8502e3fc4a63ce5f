"""`--unknown` on `watch`, with each class left out of training in turn, against a threshold on the top probability.

    python -m benchmarks.unknown

They are compared where each rejects 5% of the test subjects' known windows. The shipped threshold is scored too.
"""

import shutil
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
import onnxruntime

import sensornas
from benchmarks.reference import BOARD, Result, once, parser_for, percent, print_table, windows_of
from sensornas.bundle.answers import restored
from sensornas.bundle.predict import read_report
from sensornas.data.split import taken
from sensornas.data.windows import Windows
from sensornas.mcu_compiler.backends.tflite.interpreter import run_tflite
from sensornas.mcu_compiler.graph.answers import UNKNOWN, Classes

COLUMNS = {
    "by_distance": "Caught at 5%",
    "by_top": "By the top probability",
    "rejected": "Known rejected, as shipped",
    "caught": "Caught, as shipped",
}


def saved(path: Path, windows: Windows) -> Path:
    names = np.array(windows.labels)[windows.label]
    np.savez(
        path,
        X=windows.samples,
        y=names,
        subject=windows.subject,
        channels=windows.channels,
        rate_hz=windows.rate_hz or 1,
    )
    return path


def measure(train: Windows, test: Windows, left_out: int, steps: int, seed: int, folder: Path) -> Result:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    known = saved(folder / "train.npz", taken(train, np.flatnonzero(train.label != left_out)))
    sensornas.search(known, target=BOARD, latency_ms=25, out=folder / "bundle", unknown=True, steps=steps, seed=seed)
    found = sensornas.predict(folder / "bundle", saved(folder / "test.npz", test))
    unknown, rejected = np.array(test.labels)[test.label] == train.labels[left_out], found.predicted == UNKNOWN
    doubt = np.random.default_rng(0).uniform(0, 1 / 256, len(test)) - found.probabilities.max(1)  # breaks ties fairly
    strangeness = {"by_distance": distances(folder / "bundle", test), "by_top": doubt}
    caught = {key: np.mean(each[unknown] > np.quantile(each[~unknown], 0.95)) for key, each in strangeness.items()}
    return caught | {"rejected": rejected[~unknown].mean(), "caught": rejected[unknown].mean()}


def distances(bundle: Path, windows: Windows) -> np.ndarray:
    report = read_report(bundle)
    answer = restored(report.task, report.answer)
    assert isinstance(answer, Classes) and answer.novelty
    inputs = onnxruntime.InferenceSession(bundle / "preprocess.onnx").run(None, {"windows": windows.samples})[0]
    steps = run_tflite((bundle / "model.tflite").read_bytes(), inputs, with_embedding=True)
    return answer.novelty.scores(steps[:, len(report.labels) :])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--steps", type=int, default=4000)
    arguments = parser.parse_args()
    (train, test), by_seed = windows_of(arguments.shared, "watch"), []
    for seed in range(arguments.seeds):
        names = [f"unknown_{number}_{arguments.steps}_{seed}" for number in range(len(train.labels))]
        runs = [
            once(
                arguments.runs,
                name,
                partial(measure, train, test, number, arguments.steps, seed, arguments.runs / name),
            )
            for number, name in enumerate(names)
        ]
        by_seed.append([mean(run[key] for run in runs) for key in COLUMNS])
    print_table(
        list(COLUMNS.values()),
        [[percent(c) for c in zip(*by_seed, strict=True)]],
    )


if __name__ == "__main__":
    main()
