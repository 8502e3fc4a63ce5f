"""Writes a trained model's files, checks them as a user would, and reports what the checks found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sensornas import __version__
from sensornas.bundle.answers import recorded
from sensornas.bundle.front_end import describe, feature_names
from sensornas.bundle.mistakes import mistakes
from sensornas.bundle.predict import onnx_scores
from sensornas.bundle.report import schema
from sensornas.bundle.report.html import render_report
from sensornas.bundle.report.schema import Report
from sensornas.bundle.stream import stream_of, stream_warnings
from sensornas.data.split import evenly
from sensornas.data.windows import Windows
from sensornas.errors import SensornasError
from sensornas.latency_tables.cost import Cost, estimate, tflm_arena_bytes
from sensornas.latency_tables.runtimes.compiled import measure_c
from sensornas.mcu_compiler.backends.onnx import write_model_onnx
from sensornas.mcu_compiler.backends.tflite.interpreter import INTERPRETER
from sensornas.mcu_compiler.backends.tflite.writer import write_tflite
from sensornas.mcu_compiler.graph.answers import Anomaly, Classes
from sensornas.mcu_compiler.graph.model import Model
from sensornas.mcu_compiler.packaging.files import write_model_files
from sensornas.search_spaces.front_ends.samples import is_compander
from sensornas.tasks.scores import AnyScore, Score, ValueScore
from sensornas.tasks.task import Held
from sensornas.training.augment.policy import Policy
from sensornas.training.context import TrainingContext
from sensornas.training.inference import int8_outputs
from sensornas.training.quantise import tempered
from sensornas.training.trainer import Trained, predict_float

SELF_TEST_WINDOWS = 2


@dataclass(frozen=True)
class Priced:
    """A model with its costs: for `tflm` from the tables, for `c` from the compiled code on the emulated core."""

    trained: Trained
    model: Model
    costs: dict[str, Cost]
    total: schema.Total  # what the budget binds
    fits: bool


@dataclass(frozen=True)
class BundleWriter:
    """What all the bundles of one job have in common."""

    context: TrainingContext
    budget: schema.Budget
    workers: int
    seconds_spent: Callable[[], float]
    train: Windows
    test: Windows | None
    reading: dict[str, Any]
    warnings: Sequence[str]

    def model(self, trained: Trained, held: Sequence[Held]) -> Model:
        """`held` is what like models gave for windows that they never saw. It sets probabilities and thresholds."""
        data, task, graph = self.train, self.context.task, trained.graph
        if (temperature := task.temperature(held)) != 1:
            graph, held = tempered(graph, temperature), [each.tempered(temperature) for each in held]
        examples = data.samples[evenly(np.argsort(task.label, kind="stable"), SELF_TEST_WINDOWS)]
        preprocessing, answer = (
            trained.network.preprocessing,
            task.answer(held, graph.quantisation[-1], trained.mixture),
        )
        labels = (
            feature_names(preprocessing, data.channels, data.rate_hz) if isinstance(answer, Anomaly) else task.labels
        )
        described = (labels, data.channels, data.units, data.rate_hz, data.hop, examples)
        return Model(preprocessing, graph, *described, streaming=self.context.request.streaming, answer=answer)

    def price(self, trained: Trained, held: Sequence[Held]) -> Priced:
        request, target, model = self.context.request, self.context.target, self.model(trained, held)
        costs = {}
        if "tflm" in target.runtimes and model.graph.has_tflite:
            costs["tflm"] = estimate(
                model.graph, target, "tflm", model.preprocessing, hop=model.hop, answer=model.answer
            )
        costs["c"] = measure_c(model, target)
        total = schema.Total.model_validate(cost := costs[request.runtime], from_attributes=True)
        if request.streaming:
            total = total.model_copy(update={name: getattr(cost.stream, name) for name in schema.Budget.model_fields})
        fits = all(getattr(total, name) <= limit for name, limit in self.budget.model_dump().items())
        return Priced(trained, model, costs, total, fits)

    def scored(
        self, split: Literal["validation", "test"], trained: Trained, model: Model, data: Windows, rows: np.ndarray
    ) -> tuple[AnyScore, float | None, list[schema.Mistake]]:
        """From the .tflite at the shipped arena size; its macro F1 or mean error before quantisation; its mistakes."""
        task, graph = self.context.task, model.graph
        assert model.answer is not None
        if graph.has_tflite:
            tflite, embedded = write_tflite(graph), graph.embedding is not None
            steps = int8_outputs(tflite, model.preprocessing, data.samples, rows, _arena_bytes(model), embedded)
        else:
            steps = onnx_scores(write_model_onnx(model), data.samples[rows])
        score, wrong = task.score(data, rows, steps, model), mistakes(split, task, model.answer, data, rows, steps)
        if not isinstance(score, Score | ValueScore):
            return score, None, wrong
        output = graph.quantisation[-1]
        unrounded = predict_float(trained.network, data.samples, rows) / output.scale + output.zero_point
        in_float = task.score(data, rows, unrounded, replace(model, answer=Classes()) if task.softmax else model)
        return score, getattr(in_float, "macro_f1" if task.softmax else "mae"), wrong

    def write(
        self,
        folder: Path,
        priced: Priced,
        family: str,
        policy: Policy,
        validated: tuple[Trained, Model],
        validation: schema.Validation,
    ) -> Report:
        """Writes the files, and scores the .tflite at the shipped arena size."""
        if not priced.fits:
            raise SensornasError("The exported model is over the budget, so it is not delivered.")
        request, target, model = self.context.request, self.context.target, priced.model
        arena_bytes = _arena_bytes(model)
        folder.mkdir(parents=True, exist_ok=True)
        write_model_files(model, folder, arena_bytes, request.prefix)

        scored = {"validation": self.scored("validation", *validated, self.train, validated[0].held.rows)}
        if self.test is not None:
            scored["test"] = self.scored("test", priced.trained, model, self.test, np.arange(len(self.test)))
        in_float = {part: figure for part, (_, figure, _) in scored.items() if figure is not None}
        stream = stream_of(model, priced.costs[request.runtime], request.active_mw or target.active_mw)

        unpriced = {}
        if model.graph.has_tflite:
            file_bytes = (folder / "model.tflite").stat().st_size
            unpriced["tflm"] = schema.Unpriced(arena_bytes=arena_bytes, flash_bytes=file_bytes)
        spec = priced.trained.network.spec
        return Report(
            target=target.name,
            clock_mhz=target.clock_mhz,
            clock_note=target.clock_note(),
            memory_note=target.memory_note,
            runtime=request.runtime,
            space=request.space,
            family=family,
            task=request.task,
            labels=list(self.context.task.labels),
            answer=recorded(model.answer),
            architecture={
                name: len(value) if isinstance(value, tuple) else value
                for name, value in spec.architecture.items()
                if not is_compander(name)
            },
            input=_input(model),
            budget=self.budget,
            cost=priced.total,
            stream=stream,
            runtimes=unpriced
            | {n: schema.RuntimeCost.model_validate(c, from_attributes=True) for n, c in priced.costs.items()},
            scores=schema.Scores.model_validate({part: score for part, (score, _, _) in scored.items()}),
            validation=validation,
            wavelets=[
                schema.Wavelet(channel=model.channel_names[s.channel], wavelet=s.wavelet, taps=len(s.taps), band=s.band)
                for s in spec.wavelets
            ],
            augmentation=schema.Augmentation(mode=request.augment, **policy.summary(self.context.sites)),
            mistakes=[mistake for _, _, wrong in scored.values() for mistake in wrong],
            warnings=list(dict.fromkeys([*stream_warnings(stream, model, request.streaming), *self.warnings])),
            request=request,
            reading=self.reading,
            run=schema.Run(
                version=__version__,
                seconds=round(self.seconds_spent(), 1),
                workers=self.workers,
                steps=priced.trained.steps,
                interpreter=INTERPRETER if unpriced else "ONNX Runtime",
                float_macro_f1=in_float if request.task == "classify" else {},
                float_mae=in_float if request.task == "regress" else {},
            ),
        )


def write_report(folder: Path, finished: Report) -> None:
    document = finished.model_dump_json(
        indent=2, exclude={"scores": {"test"}} if finished.scores.test is None else None
    )
    (folder / "report.json").write_text(document, encoding="utf-8")
    (folder / "report.html").write_text(render_report(finished, finished.request.prefix), encoding="utf-8")


def _arena_bytes(model: Model) -> int:
    return tflm_arena_bytes(model.graph) if model.graph.has_tflite else 0


def _input(model: Model) -> schema.Input:
    columns, names = model.preprocessing.columns, model.channel_names
    used = model.preprocessing.used_channels
    companded = {column.channel for column in columns if column.companded}
    return schema.Input(
        window=model.preprocessing.window,
        hop=model.hop,
        rate_hz=model.rate_hz,
        channels=list(names),
        units=list(model.units),
        used_channels=[names[channel] for channel in sorted(used)],
        unused_channels=[name for channel, name in enumerate(names) if channel not in used],
        companded_channels=[names[channel] for channel in sorted(companded)],
        decimation=model.preprocessing.decimation,
        front_end=describe(model),
    )
