"""A model's front end, as the report tells it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sensornas.bundle.report.schema import FrontEnd
from sensornas.mcu_compiler.graph.front_end import Bands, Feature, Spectrogram, Statistics
from sensornas.mcu_compiler.graph.model import Model, Preprocessing


def describe(model: Model) -> FrontEnd:
    if model.preprocessing.joined:
        samples, statistics = (describe(replace(model, preprocessing=part)) for part in model.preprocessing.parts)
        text = f"{samples.description.removesuffix('.')}, and then {statistics.description}"
        return statistics.model_copy(update={"kind": "joined", "description": text})
    steps, values = model.preprocessing.output_shape
    match model.preprocessing.stage:
        case Spectrogram(bands=bands, means=means):
            text = (
                f"{steps} frames of {bands.frame} samples, {bands.step} apart. Each gives {bands.count} log band "
                f"energies{' and the mean' * means} of each channel."
            )
            return FrontEnd(kind="spectrogram", description=text, band_edges=_edges(bands))
        case Statistics(features=features, bands=bands):
            counts = ", ".join(f"{count} {kind}" for kind, count in Counter(f.kind for f in features).most_common())
            return FrontEnd(
                kind="statistics",
                description=f"{values} statistics of the window: {counts}.",
                band_edges=_edges(bands) if bands else [],
                features=list(feature_names(model.preprocessing, model.channel_names, model.rate_hz)),
            )
    return FrontEnd(kind="samples", description=f"{steps} scaled samples of each channel.")


def feature_names(preprocessing: Preprocessing, channels: Sequence[str], rate_hz: float | None) -> tuple[str, ...]:
    stage, names = preprocessing.stage, [channels[column.channel] for column in preprocessing.columns]
    assert isinstance(stage, Statistics)

    def detail(feature: Feature) -> str:
        if feature.kind == "correlation":
            return f" with {names[feature.first]}"
        if feature.kind == "band" and stage.bands:
            low, high = (edge * (rate_hz or 1) for edge in _edges(stage.bands)[feature.first : feature.first + 2])
            return f" {low:.4g} to {high:.4g} {'Hz' if rate_hz else 'cycles a sample'}"
        if feature.kind == "mean" and feature.last - feature.first < preprocessing.window:
            return f" of samples {feature.first} to {feature.last - 1}"
        return ""

    return tuple(f"{names[feature.column]} {feature.kind}{detail(feature)}" for feature in stage.features)


def _edges(bands: Bands) -> list[float]:
    return [min(0.5, (edge - 0.5) / bands.fft_size) for edge in bands.edges]
