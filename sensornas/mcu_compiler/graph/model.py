"""A whole model: how raw samples become the graph's input, the graph, and what its outputs mean."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sensornas.mcu_compiler.graph import Graph
from sensornas.mcu_compiler.graph.front_end import Spectrogram, Statistics

if TYPE_CHECKING:
    import numpy as np

    from sensornas.mcu_compiler.graph.answers import Answer


@dataclass(frozen=True)
class Column:
    """One column of the graph's input, made from one raw channel. All arithmetic is float32.

        z = (x - offset) * gain
        z = sign(z) * plog2(1 + |z|) * log_gain        if companded
        q = round(z), held within ±127

    plog2 is log2 drawn straight between powers of two, which is what a float's bits spell:
    plog2(u) = (bits(u) - bits(1.0)) / 2**23. So companding needs no division and no maths library.
    """

    channel: int
    companded: bool = False
    offset: float = 0.0
    gain: float = 1.0
    log_gain: float = 1.0


@dataclass(frozen=True)
class Preprocessing:
    """Raw float32 (window, channels) to int8 `output_shape`, which is the graph's input in memory.

    Each run of `decimation` samples is averaged first, and a shorter last run is dropped. A channel may feed several
    columns, or none. With a `stage`, a column stops at z = (x - offset) * gain, and the stage takes it from there.
    Without one, the statistics of a `joined` preprocessing may follow the samples, and the whole is then one step.
    """

    window: int
    channels: int
    columns: tuple[Column, ...]
    decimation: int = 1
    stage: Spectrogram | Statistics | None = None
    joined: Preprocessing | None = None

    @property
    def parts(self) -> tuple[Preprocessing, ...]:
        """Each works alone. Their outputs lie one after another."""
        return (replace(self, joined=None), self.joined) if self.joined else (self,)

    @property
    def used_channels(self) -> set[int]:
        return {column.channel for part in self.parts for column in part.columns}

    @property
    def output_shape(self) -> tuple[int, int]:
        """(steps, values a step)"""
        time, columns = self.window // self.decimation, len(self.columns)
        if self.joined:
            return 1, time * columns + self.joined.output_shape[1]
        match self.stage:
            case Spectrogram(bands=bands, means=means):
                return bands.frames(time), columns * (bands.count + means)
            case Statistics(features=features):
                return 1, len(features)
        return time, columns


@dataclass(frozen=True, eq=False)
class Model:
    """Everything the writers need. The graph is quantised.

    `labels` name the outputs or, where the answer is Estimates, the values.
    """

    preprocessing: Preprocessing
    graph: Graph
    labels: tuple[str, ...]
    channel_names: tuple[str, ...]
    units: tuple[str | None, ...]
    rate_hz: float | None
    hop: int
    examples: np.ndarray  # float32 (a few, window, channels): the self-test's inputs
    streaming: bool = False  # model.c's stream works on new samples alone, as far as `streaming.py` finds that it can
    answer: Answer | None = None  # None is the label with the highest output
