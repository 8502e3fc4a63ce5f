"""Searches of a data set and of ten noisy copies of it: each should end on time, and memory grow only by the data.

    python -m benchmarks.scale
    python -m benchmarks.scale --cases spectral features

Finished runs are kept, so the command can be stopped and given again.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import search
from benchmarks.reference import Result, files_of, once, parser_for, print_table

CASES = {
    "auto": ("uci_har", "--latency-ms 5"),
    "spectral": ("cwru_bearing", "--latency-ms 25 --space spectral"),
    "features": ("uci_har", "--latency-ms 5 --space features"),
    "trees": ("uci_har", "--latency-ms 5 --space trees --runtime c"),
    "events": ("wrist_falls_stream", "--latency-ms 25 --task events --false-alarms-per-hour 10"),
    "anomaly": ("fan_anomaly", "--latency-ms 25 --task anomaly"),
    "regress": ("ppg_heart_rate", "--latency-ms 25 --task regress"),
}


def noisy_copies(samples: np.ndarray, copies: int) -> np.ndarray:
    tiled = np.concatenate([samples.astype(np.float32)] * copies)
    tiled += np.float32(1e-3 * samples.std()) * np.random.default_rng(0).standard_normal(tiled.shape, np.float32)
    return tiled


def write_copies(source: Path, copies: int, path: Path) -> int:
    """Returns the size of the samples as float32. Each copy of a recording is a new recording of the same subject."""
    if source.suffix == ".npz":
        arrays = dict(np.load(source))
        arrays |= {key: np.concatenate([arrays[key]] * copies) for key in ("y", "subject")}
        arrays["X"] = samples = noisy_copies(arrays["X"], copies)
        np.savez(path, **arrays)
        return samples.nbytes
    table = pd.read_parquet(source)
    channels, recordings = list(table.select_dtypes("float32")), table.recording.max() + 1
    samples = noisy_copies(table[channels].to_numpy(), copies)
    table = pd.concat([table.assign(recording=table.recording + n * recordings) for n in range(copies)])
    table[channels] = samples
    table.to_parquet(path, index=False)
    return samples.nbytes


def search_copies(shared: Path, data: str, copies: int, options: str) -> Result:
    train, test = files_of(shared, data)
    with tempfile.TemporaryDirectory() as folder:
        data_bytes = write_copies(train, copies, path := Path(folder) / train.name)
        return search(shared, path, test, options, Path(folder) / "out") | {"data_bytes": data_bytes}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--copies", nargs="+", type=int, default=[1, 10])
    parser.add_argument("--minutes", type=float, default=1.0)
    arguments = parser.parse_args()
    rows, minutes = [], arguments.minutes
    for case in arguments.cases:
        data, options = CASES[case]
        for copies in arguments.copies:
            measure = partial(search_copies, arguments.shared, data, copies, f"{options} --minutes {minutes:g}")
            result = once(arguments.runs, f"scale_{case}_{copies}_minutes_{minutes:g}", measure)
            sizes = (f"{result[key] / 2**20:.0f}" for key in ("data_bytes", "peak_bytes"))
            rows.append([case, data, str(copies), *sizes, f"{result['seconds']:.0f} of {60 * minutes:.0f}"])
    print_table(["Search", "Data", "Copies", "Data, MB", "Peak memory, MB", "Seconds"], rows)


if __name__ == "__main__":
    main()
