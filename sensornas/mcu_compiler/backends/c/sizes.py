"""The flash and stack that the generated C needs, from shapes alone."""

from collections import Counter
from functools import lru_cache

from sensornas.mcu_compiler.backends.c.sweep import PADDED_ENTRIES, TILE_UNROLL, Sweep, Weighted, plan_sweep
from sensornas.mcu_compiler.graph import Graph
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.mcu_compiler.graph.forest import leaf_values
from sensornas.mcu_compiler.graph.memory_plan import round_up
from sensornas.mcu_compiler.graph.operators import Operator, Shape

STACK_BYTES = 384  # the deepest chain of calls, and a stream's state

_FILTER_BYTES = 12  # bias, multiplier and shift
_LAYER_BYTES = 84
_CALL_BYTES = 28
_INTERFACE_BYTES = 980  # with room for the names of labels and channels
_TABLE_BYTES = {
    ops.AveragePool: 48,
    ops.MaxPool: 48,
    ops.Add: 20,
    ops.Multiply: 20,
    ops.MatMul: 36,
    ops.Sigmoid: 256,
    ops.Tanh: 256,
    ops.Softmax: 1024,
}

# Bytes of code, the largest among the cores, from zig or gcc at -O2: (without the DSP extension, with it).
_KERNEL_BYTES = {
    "sweep": (190, 330),
    "gather": (380, 430),
    "tile": (790, 0),
    "dense": (790, 570),
    "depthwise": (470, 0),
    "any_depthwise": (470, 350),
    "AveragePool": (730, 350),
    "MaxPool": (310, 240),
    "Add": (270, 200),
    "Multiply": (210, 110),
    "MatMul": (430, 400),
    "Sigmoid": (30, 30),
    "Tanh": (30, 30),
    "Softmax": (530, 380),
    "Forest": (260, 240),
    "Transpose": (100, 70),
}


def constant_bytes(graph: Graph) -> int:
    """Weights and tables. Nodes of one name, operator and shape are taken to share weights and quantisation, but for
    the first step of a recurrence, whose input has a scale of its own and so needs its own terms."""
    uses = Counter((node.name, node.operator, graph.shapes[node.inputs[0]]) for node in graph.nodes)
    total = 0
    for (_, operator, shape), count in uses.items():
        total += _constant_bytes(operator, shape)
        if count > 1 and isinstance(operator, Weighted):
            total += _LAYER_BYTES + round_up(plan_sweep(operator, shape).filters, 4) * _FILTER_BYTES
    return total


def code_bytes(graph: Graph, dsp: bool) -> int:
    """Code for the network and its interface, but not preprocessing. Compilers differ by a few hundred bytes."""
    kernels: dict[object, int] = {}
    calls = 0
    for node in graph.nodes:
        kernels.update(_kernels(node.operator, graph.shapes[node.inputs[0]], dsp))
        calls += len(node.inputs) if isinstance(node.operator, ops.Concatenate) else 1
    return _INTERFACE_BYTES + _CALL_BYTES * calls + sum(kernels.values())


@lru_cache(maxsize=1 << 14)
def _constant_bytes(operator: Operator, shape: Shape) -> int:
    if isinstance(operator, ops.Forest):
        return 0 if operator.branched else 24 + 2 * operator.count + 4 * operator.splits
    if not isinstance(operator, Weighted):
        return _TABLE_BYTES.get(type(operator), 0)
    sweep = plan_sweep(operator, shape)
    entries = round_up(sweep.taps if sweep.depthwise else sweep.depth, PADDED_ENTRIES[sweep.fastest_kernel])
    return _LAYER_BYTES + round_up(sweep.filters, 4) * (entries + _FILTER_BYTES)


@lru_cache(maxsize=1 << 14)
def _kernels(operator: Operator, shape: Shape, dsp: bool) -> dict[object, int]:
    if isinstance(operator, ops.Forest) and operator.branched:
        return {operator: branches_bytes(operator, dsp)}
    if not isinstance(operator, Weighted):
        name = type(operator).__name__
        return {name: _KERNEL_BYTES[name][dsp]} if name in _KERNEL_BYTES else {}
    sweep = plan_sweep(operator, shape)
    names = (sweep.fastest_kernel, "gather" if sweep.gathered else "sweep")
    kernels: dict[object, int] = {name: _KERNEL_BYTES[name][dsp] for name in names}
    if dsp:
        kernels[sweep.fastest_kernel, sweep.depth, sweep.step, sweep.filters, operator.relu] = _specialised_bytes(sweep)
    return kernels


def branches_bytes(forest: ops.Forest, dsp: bool) -> int:
    """Leaves of one value in one tree share their code."""
    trees = forest.trees
    leaves = sum(len(leaf_values(tree)) for tree in trees.splits) if trees else forest.splits + forest.count
    a_split, a_leaf = (13, 6) if dsp else (15, 8)
    return a_split * forest.splits + a_leaf * leaves + 40 * forest.units


def _specialised_bytes(sweep: Sweep) -> int:
    if sweep.fastest_kernel == "tile":
        return 370 + 128 * min(sweep.words, 1 + TILE_UNROLL)
    return 200 + 40 * sweep.taps if sweep.fastest_kernel == "depthwise" else 0
