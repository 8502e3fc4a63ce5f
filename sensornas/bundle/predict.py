"""Runs a bundle's int8 model on new recordings."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import onnxruntime

from sensornas.bundle.answers import restored
from sensornas.bundle.report.schema import FORMAT_VERSION, Report
from sensornas.data.reading import read_like
from sensornas.data.windows import Windows
from sensornas.errors import InputError
from sensornas.mcu_compiler.backends.tflite.interpreter import run_tflite
from sensornas.mcu_compiler.graph.answers import UNKNOWN, Anomaly, Classes, Events

BUNDLE_FILES = ("report.json", "preprocess.onnx")
CHUNK_WINDOWS = 2048


@dataclass(frozen=True, eq=False)
class Predictions:
    """One row for each window."""

    labels: tuple[str, ...]
    predicted: np.ndarray  # (n,), into `labels`; or -1 where no event is detected, -2 for unknown, and 0 for regress
    probabilities: np.ndarray  # (n, labels), in steps of 1/256; (n, 0) for anomaly and regress
    recording: np.ndarray
    start: np.ndarray  # the window's first sample within its recording
    warnings: tuple[str, ...] = ()  # about how the files were read
    task: str = "classify"
    scores: np.ndarray | None = None  # (n,) for anomaly: higher is stranger
    causes: tuple[str, ...] = ()  # (n,) for anomaly: the feature that adds most to each score
    values: np.ndarray | None = None  # (n, labels) for regress

    def label(self, window: int) -> str | None:
        """The answer for one window in words: a label, "unknown", or None where no event is detected."""
        answer = int(self.predicted[window])
        return self.labels[answer] if answer >= 0 else "unknown" if answer == UNKNOWN else None


def read_report(bundle: Path) -> Report:
    if missing := [name for name in BUNDLE_FILES if not (bundle / name).is_file()]:
        raise InputError(f"{bundle} has no {missing[0]}. Name a bundle's folder; unzip it if it is a zip.", "bundle")
    try:
        document = json.loads((bundle / "report.json").read_bytes())
        if document["format_version"] > FORMAT_VERSION:
            raise InputError(f"{bundle} was written by a newer sensornas. Upgrade to read it.", "bundle")
        return Report.model_validate(document)
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(bundle / "report.json") from error


def _damaged(file: Path) -> InputError:
    return InputError(f"{file} is damaged. Download the bundle again.", "bundle")


def onnx_scores(model: Path | bytes, samples: np.ndarray) -> np.ndarray:
    """The probabilities of a model.onnx as int8 scores. They rank the labels as the C's do."""
    return ((_run_onnx(model, samples) * 256).round().clip(0, 255) - 128).astype(np.int8)


def _run_onnx(model: Path | bytes, samples: np.ndarray) -> np.ndarray:
    try:
        session = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no narrower class
        if isinstance(model, bytes):
            raise
        raise _damaged(model) from error
    chunks = np.array_split(samples, -(-len(samples) // CHUNK_WINDOWS))
    return np.concatenate([session.run(None, {session.get_inputs()[0].name: chunk})[0] for chunk in chunks])


def predict(bundle: str | Path, data: str | Path | Sequence[str | Path]) -> Predictions:
    """Reads the files as the training data was read, and scores every window with the bundle's own files."""
    bundle = Path(bundle).expanduser()
    paths = [Path(path).expanduser() for path in ([data] if isinstance(data, str | Path) else data)]
    report = read_report(bundle)
    warnings: list[str] = []
    windows = read_like(paths, report.reading, labelled=False, on_warning=warnings.append)
    return replace(answers_for(bundle, report, windows), warnings=tuple(warnings))


def answers_for(bundle: Path, report: Report, windows: Windows) -> Predictions:
    try:
        answer = restored(report.task, report.answer)
    except (TypeError, ValueError) as error:
        raise _damaged(bundle / "report.json") from error
    embedded = isinstance(answer, Classes) and answer.novelty is not None
    if report.family == "trees":
        steps = onnx_scores(bundle / "model.onnx", windows.samples)
    elif (bundle / "model.tflite").is_file():
        inputs = _run_onnx(bundle / "preprocess.onnx", windows.samples)
        steps = run_tflite((bundle / "model.tflite").read_bytes(), inputs, with_embedding=embedded)
    else:
        raise InputError(f"{bundle} has no model.tflite. Download the bundle again.", "bundle")
    count = len(report.labels) if isinstance(answer, Classes | Events) else 0
    probabilities, predicted = (steps[:, :count].astype(np.float32) + 128) / 256, np.zeros(len(steps), np.int64)
    found = Predictions(
        tuple(report.labels), predicted, probabilities, windows.recording, windows.start, task=report.task
    )
    match answer:
        case Classes():
            return replace(found, predicted=answer.labels(steps[:, :count], steps[:, count:]))
        case Events():
            streams = np.split(steps, np.flatnonzero(np.diff(windows.recording)) + 1)
            return replace(found, predicted=np.concatenate([answer.detections(stream) for stream in streams]))
        case Anomaly(mixture=mixture):
            terms = mixture.terms(steps)
            causes = tuple(report.input.front_end.features[entry] for entry in terms.argmax(1))
            return replace(
                found,
                predicted=(terms.mean(1) > mixture.threshold).astype(np.int64),
                scores=terms.mean(1),
                causes=causes,
            )
    return replace(found, values=answer.values(steps))
