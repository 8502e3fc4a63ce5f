"""A small job of each kind that the service runs, and checks of what it delivers."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import load_file

from benchmarks.service_rig import TARGET, write_recordings
from sensornas.api.client import Client
from sensornas.api.schemas import TEACHER_FILE, Job

PRETRAINING_STEPS = 8  # for each step of a search, so that it lasts for several checkpoints


def write_taps(path: Path) -> Path:
    """Half a minute of each of four people at 50 Hz, idle but for a short tap every six seconds."""
    rng, rows = np.random.default_rng(0), ["subject,label,time,ax,ay"]
    for person in range(4):
        for sample, (x, y) in enumerate(rng.normal(0, 0.1, (1500, 2))):
            is_tap = 200 <= sample % 300 < 206
            x += 3 * np.sin(2 * sample) * is_tap
            rows.append(f"p{person},{'tap' if is_tap else 'idle'},{sample / 50:.2f},{x:.3f},{y:.3f}")
    path.write_text("\n".join(rows) + "\n")
    return path


def write_paces(path: Path) -> Path:
    """The usual recordings, with a number to estimate in place of each label."""
    text = write_recordings(path).read_text()
    for label, value in (("label", "target"), ("rest", "0.3"), ("walk", "2.0"), ("run", "6.0")):
        text = text.replace(f",{label},", f",{value},")
    path.write_text(text)
    return path


@dataclass(frozen=True)
class Kind:
    write: Callable[[Path], Path]
    options: dict[str, Any] = field(default_factory=dict)


KINDS = {
    "classify": Kind(write_recordings),
    "events": Kind(write_taps, {"task": "events"}),
    "anomaly": Kind(write_recordings, {"task": "anomaly", "normal": "walk"}),
    "regress": Kind(write_paces, {"task": "regress"}),
    "trees": Kind(write_taps, {"task": "events", "space": "trees", "runtime": "c", "streaming": True}),
    "pretrain": Kind(write_recordings, {"method": "selfpab"}),
}


class Jobs:
    """Submits to one service. Each kind's data is uploaded when it is first needed."""

    def __init__(self, client: Client, folder: Path, steps: int) -> None:
        self._client, self._folder, self._steps = client, folder, steps
        self._datasets: dict[Callable[[Path], Path], str] = {}

    def submit(self, name: str, seed: int = 0) -> Job:
        kind = KINDS[name]
        if kind.write not in self._datasets:
            self._datasets[kind.write] = self._client.upload(kind.write(self._folder / f"{name}.csv")).id
        dataset, options = self._datasets[kind.write], {**kind.options, "seed": seed}
        if name == "pretrain":
            return self._client.pretrain(dataset, steps=PRETRAINING_STEPS * self._steps, **options)
        return self._client.submit(dataset, target=TARGET, latency_ms=25, steps=self._steps, **options)


def checkpoints(home: Path, job_id: str) -> dict[str, int]:
    """When each checkpoint of a job was written. A job that has ended has none."""
    try:
        return {path.name: path.stat().st_mtime_ns for path in home.glob(f"jobs/{job_id}/work/checkpoints/*.pickle")}
    except FileNotFoundError:
        return {}


def model_of(bundle: Path) -> bytes:
    """Of a teacher, the weights alone: safetensors writes its metadata in another order each time."""
    if (teacher := bundle / TEACHER_FILE).exists():
        return b"".join(weights.tobytes() for _, weights in sorted(load_file(teacher).items()))
    return (bundle / "model.onnx").read_bytes()


def check_bundle(bundle: Path) -> None:
    """A teacher opens. A model is within its budget, and runs at the shipped arena size."""
    if (bundle / TEACHER_FILE).exists():
        from sensornas.training.teachers.pretrained import Pretrained

        assert Pretrained.read(bundle / TEACHER_FILE).description.steps, "untrained"
        return
    report = json.loads((bundle / "report.json").read_bytes())
    assert all(report["cost"][name] <= limit for name, limit in report["budget"].items()), "over budget"
    for name in ("preprocess.onnx", "model.onnx", "c/model.c", "c/model.h", "report.html"):
        assert (bundle / name).stat().st_size, f"{name} is empty"
    if report["family"] != "trees":
        _check_tflite((bundle / "model.tflite").read_bytes(), report)


def _check_tflite(model: bytes, report: dict[str, Any]) -> None:
    from sensornas.mcu_compiler.backends.tflite.interpreter import run_tflite
    from sensornas.mcu_compiler.backends.tflite.reader import read_tflite

    inputs = np.zeros((1, *read_tflite(model).shapes[0]), np.int8)
    scores = run_tflite(model, inputs, report["runtimes"]["tflm"]["arena_bytes"])
    if report["task"] in ("classify", "events"):
        assert scores.shape == (1, len(report["labels"])), "wrong outputs"
