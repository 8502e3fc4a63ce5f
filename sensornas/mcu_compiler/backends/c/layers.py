"""Each node of a graph as calls to the kernels."""

from dataclasses import dataclass
from math import prod

from sensornas.errors import InputError
from sensornas.mcu_compiler.backends.c.arena import Arena
from sensornas.mcu_compiler.backends.c.fixed_point import Scale, fixed_scale, softmax_exponentials
from sensornas.mcu_compiler.backends.c.forest import forest_call
from sensornas.mcu_compiler.backends.c.packing import pack
from sensornas.mcu_compiler.backends.c.sweep import Sweep, Weighted, plan_pool, plan_sweep
from sensornas.mcu_compiler.backends.c.unit import Unit
from sensornas.mcu_compiler.backends.tflite.lookup_tables import lookup_table
from sensornas.mcu_compiler.graph import Graph, Node
from sensornas.mcu_compiler.graph import operators as ops


@dataclass(frozen=True)
class LayerWriter:
    """Writes the node whose output is the tensor `output`."""

    unit: Unit
    graph: Graph
    arena: Arena
    output: int

    @property
    def node(self) -> Node:
        return self.graph.nodes[self.output - 1]

    def statements(self) -> list[str]:
        operator = self.node.operator
        zero, size = self._zero(self.output), prod(self.graph.shapes[self.output])
        statements = self._main_calls(operator, size)
        if getattr(operator, "relu", False) and zero > -128:
            statements.append(self._call("relu", self._at(self.output), zero, size))
        return statements

    def _main_calls(self, operator: ops.Operator, size: int) -> list[str]:
        first = self.node.inputs[0]
        shape, ends = self.graph.shapes[first], (self._at(first), self._at(self.output))
        match operator:
            case ops.Conv() | ops.DepthwiseConv() | ops.Dense():
                return [self._weighted(operator)]
            case ops.AveragePool() | ops.MaxPool():
                return [self._pool(operator)]
            case ops.Add():
                return [self._add(size)]
            case ops.Multiply():
                a, b = self.node.inputs
                terms = self._binary(a, b, fixed_scale(self._scale(a) * self._scale(b) / self._scale(self.output)))
                return [self._call("multiply", terms, self._at(a), self._at(b), self._at(self.output), size)]
            case ops.MatMul():
                return [self._matmul()]
            case ops.Sigmoid() | ops.Tanh():
                table = self.unit.array("table", "int8_t", lookup_table(operator, self.graph.quantisation[first]))
                return [self._call("lookup", table, *ends, size)]
            case ops.Softmax():
                table = self.unit.array("exponentials", "int32_t", softmax_exponentials(self._scale(first)))
                return [self._call("softmax", table, *ends, size // shape[-1], shape[-1])]
            case ops.Concatenate(axis=axis):
                return self._concatenate(axis)
            case ops.Slice(axis=axis, start=start):
                count, inner = prod(shape[:axis]), prod(shape[axis + 1 :])
                source = self._at(first, start * inner)
                return [self._call("copy", ends[1], source, size // count, count, size // count, shape[axis] * inner)]
            case ops.Transpose():
                return [self._call("transpose", *ends, *shape[1:])]
            case ops.Forest():
                return [forest_call(self.unit, operator, *ends)]
            case ops.Reshape():
                return []
        raise InputError(f"The generated C has no {type(operator).__name__} operator. Use the tflm runtime.")

    def _weighted(self, operator: Weighted) -> str:
        (source,), weights, unit = self.node.inputs, self.node.weights, self.unit
        assert weights is not None
        sweep = plan_sweep(operator, self.graph.shapes[source])
        packed = pack(operator, sweep, weights, self.graph.quantisation[source], self.graph.quantisation[self.output])
        unit.include(f"{packed.kernel}.c")
        row_kernel = f"sn_{packed.kernel}"
        if packed.kernel in ("tile", "depthwise"):
            row_kernel = unit.row_kernel(packed.kernel, sweep.depth, sweep.step, sweep.filters, int(operator.relu))
        layer = unit.struct(
            "layer",
            "sn_layer",
            weights=unit.array("weights", f"{packed.weights.dtype}_t", packed.weights.ravel().tolist()),
            terms=unit.array("terms", "int32_t", packed.terms),
            output_zero=self._zero(self.output),
            positions=sweep.positions,
            row_kernel=row_kernel,
            filters=sweep.filters,
            depth=sweep.depth,
            step=sweep.step,
            taps=sweep.taps,
            padded_depth=packed.padded_depth,
            input_zero=self._zero(source),
            **_geometry(sweep),
            columns=sweep.columns,
            right=sweep.right,
        )
        if sweep.gathered:
            return self._call("gather", layer, self._at(source), self._at(self.output), self._scratch())
        return self._call("sweep", layer, self._at(source), self._at(self.output))

    def _pool(self, operator: ops.AveragePool | ops.MaxPool) -> str:
        (source,) = self.node.inputs
        sweep = plan_pool(operator, self.graph.shapes[source])
        reducer = "average" if isinstance(operator, ops.AveragePool) else "maximum"
        self.unit.include(f"{reducer}.c")
        window = self.unit.struct(
            "window",
            "sn_window",
            reduce=f"sn_{reducer}",
            **_geometry(sweep),
            positions=sweep.positions,
            kernel_width=sweep.kernel[1],
            stride_width=sweep.stride[1],
        )
        return self._call("pool", window, self._at(source), self._at(self.output))

    def _add(self, size: int) -> str:
        a, b = sorted(self.node.inputs, key=self._scale, reverse=True)
        unit_scale = 2 * self._scale(a)
        b_scale = fixed_scale(self._scale(b) / unit_scale)
        if b_scale.shift == 0:  # a half, which this gives exactly for values of so few bits
            b_scale = Scale(2**31 - 1, 1)
        terms = self._binary(a, b, fixed_scale(unit_scale / (2**20 * self._scale(self.output))))
        return self._call("add", terms, self._at(a), self._at(b), self._at(self.output), size, *b_scale)

    def _matmul(self) -> str:
        a, b = self.node.inputs
        terms = self._binary(a, b, fixed_scale(self._scale(a) * self._scale(b) / self._scale(self.output)))
        self.unit.include("matmul.c")
        *batches, rows, depth = self.graph.shapes[a]
        columns = self.graph.shapes[self.output][-1]
        shape = self.unit.struct(
            "shape", "sn_matmul_shape", batches=prod(batches), rows=rows, depth=depth, columns=columns
        )
        return self._call("matmul", terms, shape, self._at(a), self._at(b), self._at(self.output), self._scratch())

    def _concatenate(self, axis: int) -> list[str]:
        shape = self.graph.shapes[self.output]
        count, step = prod(shape[:axis]), prod(shape[axis:])
        calls, start = [], 0
        for part in self.node.inputs:
            size = prod(self.graph.shapes[part][axis:])
            calls.append(self._call("copy", self._at(self.output, start), self._at(part), size, count, step, size))
            start += size
        return calls

    def _binary(self, a: int, b: int, scale: Scale) -> str:
        self.unit.include("binary.h")
        zeros = {"a_zero": self._zero(a), "b_zero": self._zero(b), "output_zero": self._zero(self.output)}
        return self.unit.struct("binary", "sn_binary", **zeros, **scale._asdict())

    def _call(self, kernel: str, *arguments: object) -> str:
        self.unit.include(f"{kernel}.c")
        return f"sn_{kernel}({', '.join(map(str, arguments))});"

    def _at(self, tensor: int, offset: int = 0) -> str:
        return f"sn_arena + {self.arena.tensors[tensor] + offset}"

    def _scratch(self) -> str:
        return f"sn_arena + {self.arena.scratch[self.output]}" if self.output in self.arena.scratch else "NULL"

    def _zero(self, tensor: int) -> int:
        return int(self.graph.quantisation[tensor].zero_point)

    def _scale(self, tensor: int) -> float:
        return float(self.graph.quantisation[tensor].scale)


def _geometry(sweep: Sweep) -> dict[str, int]:
    """The fields that sn_layer and sn_window have in common."""
    return {
        "height": sweep.height,
        "width": sweep.width,
        "channels": sweep.channels,
        "rows": sweep.rows,
        "kernel_height": sweep.kernel[0],
        "stride_height": sweep.stride[0],
        "top": sweep.top,
        "left": sweep.left,
    }
