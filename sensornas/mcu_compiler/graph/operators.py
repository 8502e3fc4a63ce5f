"""The operators a graph may hold, and the shape each gives.

An operator is a hashable value without weights, so an operator and its input shapes are the key to a price. Shapes and
meanings are TFLite's: the batch axis is 1, images are (1, height, width, channels), and a 1-D signal is
(1, 1, time, channels).
"""

from dataclasses import dataclass, replace
from math import prod
from typing import TYPE_CHECKING, ClassVar, Literal

if TYPE_CHECKING:
    from sensornas.mcu_compiler.graph.forest import Trees

Shape = tuple[int, ...]
Pair = tuple[int, int]
Padding = Literal["same", "valid"]

MOST_SPLITS = 128  # in one tree of a Forest, so that a byte names a split or a leaf
MOST_BRANCHED_SPLITS = 4096  # in a whole Forest that is written as branches: more take a compiler over a few seconds


@dataclass(frozen=True)
class Quantisation:
    """real = scale * (int8 - zero_point). The scale is exact in float32."""

    scale: float
    zero_point: int


@dataclass(frozen=True)
class Builtin:
    """An operator's names in TFLite, which defines its meaning."""

    name: str  # in the schema's BuiltinOperator
    version: int  # the first that takes int8
    options: str | None  # the schema's table of its options
    resolver_method: str  # of TFLite Micro's MicroMutableOpResolver


@dataclass(frozen=True)
class Operator:
    """By default an operator keeps its first input's shape and has no weights."""

    builtin: ClassVar[Builtin]
    keeps_quantisation: ClassVar[bool] = False  # its inputs and its output share one
    fixed_output: ClassVar[Quantisation | None] = None

    def output_shape(self, *inputs: Shape) -> Shape:
        return inputs[0]

    def weight_shape(self, *inputs: Shape) -> Shape | None:
        """In TFLite's order. An operator with weights also has one bias for each output channel."""
        return None

    def macs(self, *inputs: Shape) -> int:
        return 0


@dataclass(frozen=True, kw_only=True)
class Sliding(Operator):
    """An operator that slides a kernel over height and width."""

    kernel: Pair
    stride: Pair = (1, 1)
    padding: Padding = "same"

    def output_shape(self, *inputs: Shape) -> Shape:
        _, height, width, channels = inputs[0]
        if self.padding == "valid":
            height, width = height - self.kernel[0] + 1, width - self.kernel[1] + 1
        return (1, -(-height // self.stride[0]), -(-width // self.stride[1]), channels)

    def pads(self, shape: Shape) -> tuple[Pair, Pair]:
        """((top, bottom), (left, right)); an odd total puts the extra one last."""
        out = self.output_shape(shape)
        rows, columns = (max(0, (out[i + 1] - 1) * self.stride[i] + self.kernel[i] - shape[i + 1]) for i in (0, 1))
        return (rows // 2, rows - rows // 2), (columns // 2, columns - columns // 2)


@dataclass(frozen=True, kw_only=True)
class Conv(Sliding):
    builtin = Builtin("CONV_2D", 3, "Conv2DOptions", "AddConv2D")

    filters: int
    relu: bool = False

    def output_shape(self, *inputs: Shape) -> Shape:
        return (*super().output_shape(*inputs)[:3], self.filters)

    def weight_shape(self, *inputs: Shape) -> Shape:
        return (self.filters, *self.kernel, inputs[0][3])

    def macs(self, *inputs: Shape) -> int:
        return prod(self.output_shape(*inputs)) * prod(self.kernel) * inputs[0][3]


@dataclass(frozen=True, kw_only=True)
class DepthwiseConv(Sliding):
    """One filter for each channel."""

    builtin = Builtin("DEPTHWISE_CONV_2D", 3, "DepthwiseConv2DOptions", "AddDepthwiseConv2D")

    relu: bool = False

    def weight_shape(self, *inputs: Shape) -> Shape:
        return (1, *self.kernel, inputs[0][3])

    def macs(self, *inputs: Shape) -> int:
        return prod(self.output_shape(*inputs)) * prod(self.kernel)


@dataclass(frozen=True, kw_only=True)
class AveragePool(Sliding):
    """Padding is left out of the mean."""

    builtin = Builtin("AVERAGE_POOL_2D", 2, "Pool2DOptions", "AddAveragePool2D")
    keeps_quantisation = True


@dataclass(frozen=True, kw_only=True)
class MaxPool(Sliding):
    builtin = Builtin("MAX_POOL_2D", 2, "Pool2DOptions", "AddMaxPool2D")
    keeps_quantisation = True


@dataclass(frozen=True, kw_only=True)
class Dense(Operator):
    """Acts on the last axis or, with `flatten`, on the whole input, giving (1, units).

    Its weights have one scale: older TFLite Micro reads per-channel dense weights wrongly and reports no error.
    """

    builtin = Builtin("FULLY_CONNECTED", 4, "FullyConnectedOptions", "AddFullyConnected")

    units: int
    relu: bool = False
    flatten: bool = False

    def output_shape(self, *inputs: Shape) -> Shape:
        return (1, self.units) if self.flatten else (*inputs[0][:-1], self.units)

    def weight_shape(self, *inputs: Shape) -> Shape:
        return (self.units, prod(inputs[0]) if self.flatten else inputs[0][-1])

    def macs(self, *inputs: Shape) -> int:
        return prod(inputs[0]) * self.units


@dataclass(frozen=True, kw_only=True)
class Add(Operator):
    """Of two tensors of one shape."""

    builtin = Builtin("ADD", 2, "AddOptions", "AddAdd")

    relu: bool = False


@dataclass(frozen=True)
class Multiply(Operator):
    """Of two tensors of one shape, element by element."""

    builtin = Builtin("MUL", 2, "MulOptions", "AddMul")


@dataclass(frozen=True, kw_only=True)
class MatMul(Operator):
    """Of two activations: (..., m, k) by (..., k, n) or, with `transposed`, by (..., n, k). Leading axes are equal."""

    builtin = Builtin("BATCH_MATMUL", 2, "BatchMatMulOptions", "AddBatchMatMul")

    transposed: bool = False

    def output_shape(self, *inputs: Shape) -> Shape:
        return (*inputs[0][:-1], inputs[1][-2 if self.transposed else -1])

    def macs(self, *inputs: Shape) -> int:
        return prod(self.output_shape(*inputs)) * inputs[0][-1]


@dataclass(frozen=True)
class Sigmoid(Operator):
    builtin = Builtin("LOGISTIC", 2, None, "AddLogistic")
    fixed_output = Quantisation(1 / 256, -128)


@dataclass(frozen=True)
class Tanh(Operator):
    builtin = Builtin("TANH", 2, None, "AddTanh")
    fixed_output = Quantisation(1 / 128, 0)


@dataclass(frozen=True)
class Softmax(Operator):
    """Over the last axis."""

    builtin = Builtin("SOFTMAX", 2, "SoftmaxOptions", "AddSoftmax")
    fixed_output = Quantisation(1 / 256, -128)


@dataclass(frozen=True, kw_only=True)
class Concatenate(Operator):
    """Of up to ten tensors, TFLite Micro's limit."""

    builtin = Builtin("CONCATENATION", 2, "ConcatenationOptions", "AddConcatenation")
    keeps_quantisation = True

    axis: int

    def output_shape(self, *inputs: Shape) -> Shape:
        first = inputs[0]
        return (*first[: self.axis], sum(shape[self.axis] for shape in inputs), *first[self.axis + 1 :])


@dataclass(frozen=True, kw_only=True)
class Slice(Operator):
    """`size` entries from `start` along one axis."""

    builtin = Builtin("SLICE", 2, None, "AddSlice")
    keeps_quantisation = True

    axis: int
    start: int
    size: int

    def output_shape(self, *inputs: Shape) -> Shape:
        return (*inputs[0][: self.axis], self.size, *inputs[0][self.axis + 1 :])


@dataclass(frozen=True, kw_only=True)
class Reshape(Operator):
    builtin = Builtin("RESHAPE", 1, "ReshapeOptions", "AddReshape")
    keeps_quantisation = True

    shape: Shape

    def output_shape(self, *inputs: Shape) -> Shape:
        return self.shape


@dataclass(frozen=True)
class Transpose(Operator):
    """Swaps the height and width of an image."""

    builtin = Builtin("TRANSPOSE", 2, None, "AddTranspose")
    keeps_quantisation = True

    def output_shape(self, *inputs: Shape) -> Shape:
        _, height, width, channels = inputs[0]
        return (1, width, height, channels)


@dataclass(frozen=True, kw_only=True)
class Mean(Operator):
    """Over every axis between the batch and the channels, giving (1, channels) unless those axes are kept.

    Priced in other people's files; AveragePool is far cheaper.
    """

    builtin = Builtin("MEAN", 2, "ReducerOptions", "AddMean")

    keep_axes: bool = False

    def output_shape(self, *inputs: Shape) -> Shape:
        ones = len(inputs[0]) - 1 if self.keep_axes else 1
        return (1,) * ones + inputs[0][-1:]


@dataclass(frozen=True, kw_only=True)
class Forest(Operator):
    """Decision trees on a graph's input, giving logits (1, units). forest.py holds their meaning.

    TFLite has no such operator, so it is not in the registry, and a graph with one is written only as C and ONNX.
    """

    fixed_output = Quantisation(1 / 16, 127)

    units: int
    count: int
    depth: int  # of the deepest tree
    splits: int  # in all
    trees: "Trees | None" = None  # a price needs only the sizes
    branched: bool = False  # its C is branches, not a table: faster and larger, with the same outputs

    def output_shape(self, *inputs: Shape) -> Shape:
        return (1, self.units)

    def forms(self) -> tuple["Forest", ...]:
        """The ways to write these trees as C, smallest first."""
        table, branches = (replace(self, branched=branched) for branched in (False, True))
        return (table, branches) if self.splits <= MOST_BRANCHED_SPLITS else (table,)


OPERATORS: tuple[type[Operator], ...] = (
    Conv,
    DepthwiseConv,
    AveragePool,
    MaxPool,
    Dense,
    Add,
    Multiply,
    MatMul,
    Sigmoid,
    Tanh,
    Softmax,
    Concatenate,
    Slice,
    Reshape,
    Transpose,
    Mean,
)
"""The registry. tests/test_operators.py names whatever piece an entry still lacks."""
