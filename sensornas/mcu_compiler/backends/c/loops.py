"""How often each loop of the kernels turns. On any one core a kernel's cycles are linear in these counts,
with no negative coefficient.

The counts cover the tuned kernels, which mostly step by words, and the portable ones, which step by bytes.
"""

from math import ceil, prod

from sensornas.errors import InputError
from sensornas.mcu_compiler.backends.c.sweep import TILE_UNROLL, Sweep, Weighted, plan_pool, plan_sweep
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.mcu_compiler.graph.model import Preprocessing
from sensornas.mcu_compiler.graph.operators import Operator, Shape

Counts = tuple[int, ...]


def loop_counts(operator: Operator, *inputs: Shape) -> tuple[str, Counts]:
    """The kernel's name and its counts, of which the first is 1."""
    shape, size = inputs[0], prod(operator.output_shape(*inputs))
    match operator:
        case ops.Conv() | ops.DepthwiseConv() | ops.Dense():
            return _weighted(operator, plan_sweep(operator, shape))
        case ops.AveragePool() | ops.MaxPool():
            name = "average" if isinstance(operator, ops.AveragePool) else "maximum"
            return name, _pool(plan_pool(operator, shape))
        case ops.Add():
            return "add", (1, size)
        case ops.Multiply():
            return "multiply", (1, size)
        case ops.Sigmoid() | ops.Tanh():
            return "lookup", (1, size)
        case ops.Forest():
            return "lookup", (1, _forest_lookups(operator))
        case ops.Softmax():
            return "softmax", (1, size // shape[-1], size)
        case ops.MatMul():
            depth, columns = shape[-1], size // shape[-2]
            gathered = 0 if operator.transposed else columns
            dots = (size, size * (depth >= 4), size * (depth // 4), size * (depth % 4))
            return "matmul", (1, prod(shape[:-2]), columns, gathered, gathered * depth, *dots)
        case ops.Concatenate(axis=axis):
            sizes = [prod(part[axis:]) for part in inputs]
            parts = [_copies(1, prod(part[:axis]), prod(part[axis:]), *sizes) for part in inputs]
            return "copy", (1, *map(sum, zip(*parts, strict=True)))
        case ops.Slice(axis=axis, start=start):
            places = (prod(shape[axis:]), start * prod(shape[axis + 1 :]))
            return "copy", (1, *_copies(1, prod(shape[:axis]), size // prod(shape[:axis]), *places))
        case ops.Transpose():
            return "transpose", (1, *_copies(*shape[1:]))
        case ops.Reshape():
            return "reshape", (1,)
    raise InputError(f"The generated C has no {type(operator).__name__} operator. Use the tflm runtime.")


def preprocessing_counts(preprocessing: Preprocessing) -> Counts:
    steps, columns = preprocessing.window // preprocessing.decimation, len(preprocessing.columns)
    companded = sum(column.companded for column in preprocessing.columns)
    values, added = steps * columns, preprocessing.decimation - 1
    return (1, columns, values, steps * companded, values * (added > 0), values * added)


def _forest_lookups(forest: ops.Forest) -> int:
    """A bound for the longest paths, in lookups, which are the same kind of work."""
    a_split, a_tree, a_class = (1.25, 1, 3) if forest.branched else (2, 4, 6)
    return ceil(forest.count * (a_split * forest.depth + a_tree) + a_class * forest.units)


def _weighted(operator: Weighted, sweep: Sweep) -> tuple[str, Counts]:
    kernel, positions = sweep.fastest_kernel, sweep.rows * sweep.positions
    outputs, groups = positions * sweep.filters, positions * _ceil(sweep.filters, 4)
    inner: Counts
    if kernel == "tile":
        # Tiles and halves are counted in pairs of filters, as in the formulas that users' targets hold.
        pairs, filter_pairs = sweep.rows * _ceil(sweep.positions, 2), 2 * _ceil(sweep.filters, 4)
        tiles, halves = pairs * filter_pairs, positions * filter_pairs
        turns = max(0, sweep.tile_passes - 1)
        jumps = turns > 0 and (sweep.words - 1) % TILE_UNROLL > 0
        tuned = (pairs, tiles, tiles * sweep.words, tiles * turns, tiles * (turns > 0) * (1 + jumps))
        stores = (tiles * (not operator.relu), pairs * sweep.filters)
        inner = (*tuned, *stores, positions, halves, halves * sweep.words, outputs)
    elif kernel == "dense":
        inner = (positions, groups, groups * _ceil(sweep.depth, 8), outputs)
    else:
        tuned_depthwise = (groups, groups * sweep.taps, groups * (sweep.taps % 2), groups * (not operator.relu))
        inner = (positions, outputs, outputs * sweep.taps, *(tuned_depthwise if kernel == "depthwise" else ()))
    if sweep.gathered:
        return f"gathered_{kernel}", (1, sweep.rows, *inner, *_gathering(sweep))
    before, after = sweep.margins
    fills = ((before > 0) + (after > 0), before // 4 + after // 4, before % 4 + after % 4)
    return kernel, (1, sweep.rows, *inner, *fills)


def _gathering(sweep: Sweep) -> Counts:
    (height, _), (stride, _) = sweep.kernel, sweep.stride
    fills = 1 + sum(row * stride - sweep.top + height > sweep.height for row in range(1, sweep.rows))
    if height == 1:
        places = (sweep.left * sweep.channels, sweep.width * sweep.channels)
        copies = _copies(sweep.rows, 1, sweep.columns * sweep.channels, *places)
    else:
        copies = _copies(_covered(sweep, axis=0), sweep.columns, sweep.channels)
    return (sweep.rows * (height > 1), fills, fills * sweep.strip_bytes, *copies)


def _pool(sweep: Sweep) -> Counts:
    rows = _covered(sweep, axis=0)
    loops = (sweep.rows * sweep.positions, rows * sweep.positions, rows * _covered(sweep, axis=1))
    widths = (_ceil(sweep.channels, 4), sweep.channels)
    return (1, sweep.rows, loops[0], *(count * width for count in loops for width in widths))


def _covered(sweep: Sweep, axis: int) -> int:
    """Input rows (axis 0) or columns under the kernel, summed over its places."""
    places, size, pad = ((sweep.rows, sweep.height, sweep.top), (sweep.positions, sweep.width, sweep.left))[axis]
    starts = range(-pad, places * sweep.stride[axis] - pad, sweep.stride[axis])
    return sum(min(start + sweep.kernel[axis], size) - max(start, 0) for start in starts)


def _copies(calls: int, blocks_a_call: int, size: int, *places: int) -> Counts:
    """Without the DSP extension, words are copied only if the size and `places`, the steps and offsets, are whole."""
    blocks, ragged = calls * blocks_a_call, any(each % 4 for each in (size, *places))
    if size < 4:
        return (calls, blocks * (size > 1), blocks * size, 0, 0, 0, 0)
    tuned = (blocks, blocks * (size > 8), blocks * 2 * (_ceil(size, 8) - 1))
    return (calls, 0, 0, *tuned, blocks * (size if ragged else size // 4))


def _ceil(count: int, group: int) -> int:
    return -(-count // group)
