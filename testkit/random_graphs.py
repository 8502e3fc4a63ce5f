"""Seeded random graphs and models with odd shapes, for testing the writers and the kernels."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from sensornas.mcu_compiler.graph import Graph, GraphBuilder
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.mcu_compiler.graph.model import Column, Model, Preprocessing
from sensornas.mcu_compiler.graph.operators import OPERATORS, Operator, Shape
from testkit.random_weights import with_random_weights

__all__ = ["OPERATORS", "random_graph", "random_inputs", "random_model", "with_random_weights"]


def random_graph(
    rng: np.random.Generator,
    operators: Sequence[type[Operator]] = OPERATORS,
    *,
    steps: int | None = None,
    input_shape: Shape | None = None,
    extreme: bool | None = None,
) -> Graph:
    """A quantised graph of `steps` operators drawn from `operators`; what is not given is drawn too.

    An operator with several inputs brings the convolutions that make them, and a flat tensor is reshaped to an image
    before the next step. So random_graph(rng, [ops.Add], steps=1) ends in its one Add.
    """
    if input_shape is None:
        height = 1 if rng.random() < 0.6 else int(rng.integers(2, 8))
        input_shape = (1, height, int(rng.integers(1, 14 if height > 1 else 41)), _channels(rng))
    drawer = _Drawer(rng, input_shape)
    drawer.steps(operators, steps or int(rng.integers(2, 8)))
    return with_random_weights(drawer.builder.build(), rng, extreme=rng.random() < 0.3 if extreme is None else extreme)


def random_inputs(rng: np.random.Generator, graph: Graph, count: int = 8) -> np.ndarray:
    """int8 (count, ...). From four on, the last three are all lowest, all highest, and a mix of the two."""
    inputs = rng.integers(-128, 128, (count, *graph.shapes[0][1:]), dtype=np.int8)
    if count >= 4:
        inputs[-3], inputs[-2], inputs[-1] = -128, 127, np.where(inputs[-1] < 0, -128, 127)
    return inputs


def random_model(rng: np.random.Generator, operators: Sequence[type[Operator]] = OPERATORS) -> Model:
    """A classifier with random preprocessing, and examples that fill the range of its input."""
    channels, decimation = int(rng.integers(1, 8)), int(rng.choice([1, 1, 2, 3]))
    window = int(rng.integers(4 * decimation, 50))
    centres, spreads = rng.normal(0, 5, channels), 10 ** rng.uniform(-2, 3, channels)
    columns = []
    for channel in rng.integers(channels, size=rng.integers(1, channels + 3)):
        companded = bool(rng.random() < 0.5)
        numbers = np.array([centres[channel], rng.uniform(30, 70) / spreads[channel], rng.uniform(12, 20)], np.float32)
        columns.append(Column(int(channel), companded, *numbers.tolist()))
    labels = tuple(f"class {index}" for index in range(rng.integers(2, 9)))

    drawer = _Drawer(rng, (1, 1, window // decimation, len(columns)))
    drawer.steps([ops.Conv], 1)
    drawer.steps(operators, int(rng.integers(1, 5)))
    drawer.add(ops.Dense(units=len(labels), flatten=True))
    drawer.add(ops.Softmax())
    return Model(
        preprocessing=Preprocessing(window, channels, tuple(columns), decimation),
        graph=with_random_weights(drawer.builder.build(), rng),
        labels=labels,
        channel_names=tuple(f"channel_{index}" for index in range(channels)),
        units=(None,) * channels,
        rate_hz=50.0,
        hop=int(rng.integers(1, window + 1)),
        examples=rng.normal(centres, spreads, (3, window, channels)).astype(np.float32),
    )


def _channels(rng: np.random.Generator) -> int:
    """Kernels take a fast path at multiples of four, so those are drawn often."""
    return int(rng.choice([4, 8, 12, 16]) if rng.random() < 0.35 else rng.integers(1, 20))


class _Drawer:
    def __init__(self, rng: np.random.Generator, input_shape: Shape) -> None:
        self.rng = rng
        self.builder = GraphBuilder(input_shape)

    def between(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def coin(self) -> bool:
        return bool(self.rng.random() < 0.5)

    def add(self, operator: Operator, *inputs: int) -> int:
        return self.builder.add(f"{type(operator).__name__.lower()}_{len(self.builder.nodes)}", operator, *inputs)

    def steps(self, operators: Sequence[type[Operator]], count: int) -> None:
        for _ in range(count):
            shape = self.builder.shapes[-1]
            if len(shape) != 4:
                self.add(ops.Reshape(shape=(1, 1, prod(shape[:-1]), shape[-1])))
            self.step(operators[int(self.rng.integers(len(operators)))], len(self.builder.nodes))

    def sliding(self, shape: Shape) -> dict[str, Any]:
        """With `same` padding the kernel may be larger than the image."""
        padding = "same" if self.coin() else "valid"
        limits = [min(size + 2 * (padding == "same" and size > 1), 7) for size in shape[1:3]]
        kernel = (1, 1) if self.rng.random() < 0.15 else tuple(self.between(1, limit) for limit in limits)
        stride = tuple(self.between(1, min(size, 3)) if self.coin() else 1 for size in shape[1:3])
        return {"kernel": kernel, "stride": stride, "padding": padding}

    def branch(self, x: int, filters: int, stride: int = 1) -> int:
        return self.add(ops.Conv(filters=filters, kernel=(1, self.between(1, 3)), stride=(1, stride)), x)

    def step(self, kind: type[Operator], x: int) -> None:
        shape = self.builder.shapes[x]
        match kind:
            case ops.Conv:
                self.add(ops.Conv(filters=_channels(self.rng), relu=self.coin(), **self.sliding(shape)))
            case ops.DepthwiseConv:
                self.add(ops.DepthwiseConv(relu=self.coin(), **self.sliding(shape)))
            case ops.AveragePool | ops.MaxPool:
                self.add(kind(**self.sliding(shape)))
            case ops.Dense:
                self.add(ops.Dense(units=_channels(self.rng), relu=self.coin(), flatten=self.rng.random() < 0.3))
            case ops.Add | ops.Multiply:
                twins = [tensor for tensor, other in enumerate(self.builder.shapes) if other == shape]
                other = int(self.rng.choice(twins)) if self.rng.random() < 0.3 else self.branch(x, shape[3])
                operator = ops.Add(relu=self.coin()) if kind is ops.Add else ops.Multiply()
                self.add(operator, *((x, other) if self.coin() else (other, x)))
            case ops.MatMul if self.coin():
                self.add(ops.MatMul(transposed=True), x, self.branch(x, shape[3], self.between(1, 3)))
            case ops.MatMul:
                self.add(ops.MatMul(), self.branch(x, shape[2], self.between(1, 3)), x)
            case ops.Concatenate:
                axis = self.between(1, 3)
                widths = [_channels(self.rng) if axis == 3 else shape[3] for _ in range(self.between(1, 2))]
                parts = [x, *(self.branch(x, width) for width in widths)]
                self.add(ops.Concatenate(axis=axis), *self.rng.permutation(parts).tolist())
            case ops.Slice:
                axis = self.between(1, 3)
                size = self.between(1, shape[axis])
                self.add(ops.Slice(axis=axis, start=self.between(0, shape[axis] - size), size=size))
            case ops.Reshape:
                choices = [(1, *self.rng.permutation(shape[1:]).tolist()), (1, shape[1] * shape[2], shape[3])]
                self.add(ops.Reshape(shape=choices[self.coin()]))
            case ops.Mean:
                self.add(ops.Mean(keep_axes=self.coin()))
            case _:
                self.add(kind())
