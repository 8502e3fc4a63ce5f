"""TinyGraphHAR and ECLSTM on uci_har: whole searches of a fixed amount of work, each bundle checked.

    python -m benchmarks.systems

Finished runs are kept, so the command can be stopped and given again.
"""

import json
from functools import partial
from pathlib import Path
from statistics import mean

from benchmarks.accuracy import search
from benchmarks.reference import Result, files_of, once, parser_for, percent, print_table
from sensornas.mcu_compiler.backends.tflite.reader import read_tflite

CASES = [f"--latency-ms 100 --space {space} --strategy prior" for space in ("tinygraphhar", "eclstm")]


def measure(shared: Path, options: str, out: Path) -> Result:
    result = search(shared, *files_of(shared, "uci_har"), options, out)
    report, graph = json.loads((out / "report.json").read_text()), read_tflite((out / "model.tflite").read_bytes())
    stored = {(n.name, n.weights.values.shape): n.weights for n in graph.nodes if n.weights}
    return result | {
        "parameters": sum(weights.values.size + weights.bias.size for weights in stored.values()),
        "runtimes": {
            name: [cost[key] for key in ("latency_ms", "ram_bytes", "flash_bytes")]
            for name, cost in report["runtimes"].items()
        },
        "winner": report["search"]["winner"],
    }


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--steps", type=int, default=1200)
    arguments, rows = parser.parse_args(), []
    for case in CASES:
        results = []
        for seed in range(arguments.seeds):
            options = f"{case} --steps {arguments.steps} --seed {seed}"
            name = "_".join(["systems", *options.split()[1::2]])
            results.append(
                once(arguments.runs, name, partial(measure, arguments.shared, options, arguments.runs / name))
            )
        latencies = [f"{mean(result['runtimes'][name][0] for result in results):.1f}" for name in ("tflm", "c")]
        size, faults = max(result["parameters"] for result in results), sum(len(r["faults"]) for r in results)
        rows.append([f"`{case}`", percent([result["f1"] for result in results]), *latencies, f"{size:,}", str(faults)])
    print_table(["Options", "Test F1", "TFLite Micro, ms", "C, ms", "Stored weights", "Faults"], rows)


if __name__ == "__main__":
    main()
