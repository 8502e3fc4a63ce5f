"""Trees: against the forest baseline, against emlearn's C for one forest, and motion against motion with physiology.

    pip install emlearn
    python -m benchmarks.trees emlearn baseline physiology

Finished runs are kept, so the command can be stopped and given again.
"""

import shutil
import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import sensornas
from benchmarks.reference import BOARD, Result, files_of, once, parser_for, percent, print_table, windows_of
from sensornas.data.options import DataOptions
from sensornas.data.reading import read_dataset, read_like
from sensornas.latency_tables.emulator.machine import Machine
from sensornas.latency_tables.emulator.toolchain import compile_c
from sensornas.mcu_compiler.backends.c.source import network_source
from sensornas.mcu_compiler.graph import Graph, Node, Quantisation
from sensornas.nas.baseline import features
from sensornas.tasks.classify import in_terms_of, macro_f1
from sensornas.training.trees import Ensemble, random_forest

TREES, DEPTH, TIMED_WINDOWS = 20, 12, 30
SENSORS = {"motion": "acc_x,acc_y,acc_z", "with physiology": "acc_x,acc_y,acc_z,skin_temp,eda,spo2,heart_rate"}
RIVALS = {"nearest neighbours": KNeighborsClassifier, "SVM": SVC}
SEARCHES: dict[str, dict[str, Any]] = {"trees": {"space": "trees", "steps": 2}, "default": {}}


def searched(arguments: Namespace, name: str, train: Path, test: Path, **options: Any) -> list[Result]:
    """One result for each seed. Trees take no steps, and with few they grow in this process."""

    def measure(seed: int) -> Result:
        shutil.rmtree(out := arguments.runs / f"{name}_{seed}", ignore_errors=True)
        asked = {"target": BOARD, "latency_ms": 25, "runtime": "c", "steps": arguments.steps, "seed": seed} | options
        report = sensornas.search(train, test=test, out=out, **asked).model_dump()
        scores = {"f1": report["scores"]["test"]["macro_f1"], "forest_f1": report["baseline"]["test"]}
        return scores | report["cost"] | {"architecture": report["architecture"]}

    return [once(arguments.runs, f"{name}_{seed}", partial(measure, seed)) for seed in range(arguments.seeds)]


def baseline(arguments: Namespace) -> None:
    rows = []
    for name in arguments.data:
        results = searched(arguments, f"trees_{name}", *files_of(arguments.shared, name), space="trees")
        scores = [percent([result[key] for result in results]) for key in ("f1", "forest_f1")]
        rows.append([name, *scores, f"{results[0]['latency_ms']:.1f}", f"{results[0]['flash_bytes'] / 1024:.0f}"])
    print_table(["Data", "Trees", "Forest with no budget", "ms", "Flash, kB"], rows)


def physiology(arguments: Namespace) -> None:
    train, test = (arguments.shared / "data" / "broad" / f"stress_wrist_{part}.npz" for part in ("train", "test"))
    scores: dict[str, list[str]] = {name: [] for name in (*RIVALS, *SEARCHES)}
    for sensors, channels in SENSORS.items():
        dataset = read_dataset([train], DataOptions(channels=channels))
        others = read_like([test], dataset.reading, labelled=True)
        x, asked = (features(each.samples, np.arange(len(each))) for each in (dataset.train, others))
        for name, rival in RIVALS.items():
            predicted = make_pipeline(StandardScaler(), rival()).fit(x, dataset.train.label).predict(asked)
            scores[name].append(percent([macro_f1(in_terms_of(dataset.train.labels, others)[0], predicted)]))
        for name, options in SEARCHES.items():
            results = searched(
                arguments, f"stress_{name}_{sensors.split()[-1]}", train, test, channels=channels, **options
            )
            scores[name].append(percent([result["f1"] for result in results]))
    print_table(["Model", *SENSORS], [[name, *each] for name, each in scores.items()])


def against_emlearn(shared: Path) -> Result:
    """Mean and most cycles, and bytes of code and constants, of the trees alone on the baseline's features of uci_har.

    Each reads its features where they lie, as in model_classify. Ours end with every class's logit, and emlearn's
    with the best class. model_invoke also copies the features in and the logits out, and is timed as well.
    """
    import emlearn

    train, _ = windows_of(shared, "uci_har")
    x = features(train.samples, np.arange(len(train)))
    x = ((x - x.mean(0)) / x.std(0) * 32).round().clip(-127, 127)
    fitted, timed = random_forest(x, train.label, TREES, DEPTH, 0), x[:: len(x) // TIMED_WINDOWS]
    ensemble = Ensemble(fitted, len(train.labels))
    forest, ours = ensemble.forest(TREES), timed[:, ensemble.columns(TREES)].astype(np.int8)
    shapes, result = ((1, 1, 1, ours.shape[1]), (1, forest.units)), {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for header in ("math.h", "stdio.h", "stdlib.h"):  # emlearn includes them, but its trees call nothing in them
            (folder / header).write_text('#define NAN __builtin_nanf("")\n')
        sources = {}
        for method, form in zip(("table", "branches"), forest.forms(), strict=True):
            graph = Graph((Node("trees", form, (0,)),), shapes, (Quantisation(1, 0),) * 2)
            sources[f"sensornas, {method}"] = (network_source(graph).write(folder, method), "model_invoke", ours)
        for method in ("loadable", "inline"):
            code = emlearn.convert(fitted, method=method).save(name="trees", include_proba=False)
            (folder / f"{method}.c").write_text(
                f"{code}\nint run(int16_t *x) {{ return trees_predict(x, {x.shape[1]}); }}"
            )
            sources[f"emlearn, {method}"] = (folder / f"{method}.c", "run", timed.astype(np.int16))
        for core in ("cortex-m0plus", "cortex-m4"):
            for name, (source, entry, inputs) in sources.items():
                program = compile_c([source], core, [entry], flags=["-O2", f"-I{folder}", f"-I{emlearn.includedir}"])
                machine = Machine(program)
                output = machine.place(bytes(forest.units))
                whole, alone = [], []
                for row in inputs:
                    whole.append(machine.call(entry, machine.place(row.tobytes()), output).cycles)
                    alone.append(machine.call("sn_network").cycles if entry == "model_invoke" else whole[-1])
                means = [round(np.mean(cycles)) for cycles in (alone, whole)]
                result[f"{name} on {core}"] = [means[0], max(alone), means[1], program.flash_bytes]
    return result


def emlearn(arguments: Namespace) -> None:
    result = once(arguments.runs, "trees_and_emlearn", partial(against_emlearn, arguments.shared))
    print_table(
        ["Code", "Mean cycles", "Most cycles", "Mean with copies", "Flash, bytes"],
        [[name, *(f"{n:,}" for n in each)] for name, each in result.items()],
    )


def main() -> None:
    suites = {suite.__name__: suite for suite in (emlearn, baseline, physiology)}
    parser = parser_for(__doc__)
    parser.add_argument("suites", nargs="+", choices=suites)
    parser.add_argument("--data", nargs="+", default=["uci_har", "watch"])
    parser.add_argument("--steps", type=int, default=1500)
    arguments = parser.parse_args()
    for name in arguments.suites:
        suites[name](arguments)


if __name__ == "__main__":
    main()
