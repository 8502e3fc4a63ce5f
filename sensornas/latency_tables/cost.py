"""What a graph costs on a target: latency, RAM and flash, from shapes alone.

Latency is one window from raw samples to scores. RAM is the arena, the stack, a stage's scratch and the window of raw
samples. Flash is the model and the code that runs it.
Without `preprocessing`, the figures are of the network alone. With a `hop`, there are those of a stream too.
"""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

from sensornas.errors import InputError
from sensornas.latency_tables import around_network as around
from sensornas.latency_tables import streams
from sensornas.latency_tables.cores import CORES
from sensornas.latency_tables.layers import LayerCost, LayerPrice, has_scale_per_unit, layer_costs, layer_price
from sensornas.latency_tables.runtimes.tflm import runtime as tflm
from sensornas.latency_tables.runtimes.tflm.arena import layer_needs, size_arena
from sensornas.latency_tables.stages import stage_table
from sensornas.latency_tables.streams import StreamCost
from sensornas.latency_tables.tables import RUNTIMES, Basis, Runtime, Table, weakest
from sensornas.latency_tables.targets import Target
from sensornas.mcu_compiler.backends.c import sizes as c_sizes
from sensornas.mcu_compiler.backends.c.answer_sizes import answer_sizes
from sensornas.mcu_compiler.backends.c.arena import plan_arena
from sensornas.mcu_compiler.backends.c.stage_plan import place_scratch, scratch_words
from sensornas.mcu_compiler.backends.c.stream.plan import plan_stream
from sensornas.mcu_compiler.backends.tflite.size import tflite_bytes
from sensornas.mcu_compiler.graph import Graph
from sensornas.mcu_compiler.graph.answers import Answer
from sensornas.mcu_compiler.graph.model import Preprocessing

SAMPLE_BYTES = 4  # float32

_WINDOW_CALL_CYCLES = 50
_WINDOW_COUNTER_BYTES = 8  # in a model_stream that keeps the window


@dataclass(frozen=True)
class Cost:
    latency_ms: float
    cycles: int
    ram_bytes: int
    arena_bytes: int
    flash_bytes: int
    macs: int
    basis: Basis  # the weakest among the parts
    preprocessing_ms: float  # part of latency_ms; from the tables, it includes the answer's time
    ram_parts: dict[str, int]
    flash_parts: dict[str, int]
    layers: tuple[LayerCost, ...]
    stream: StreamCost | None = None


class Totals(NamedTuple):
    latency_ms: float
    ram_bytes: int
    flash_bytes: int


class _Sums(NamedTuple):
    prices: list[LayerPrice]
    preprocessing_cycles: int
    cycles: int
    arena_bytes: int
    ram_parts: dict[str, int]
    flash_parts: dict[str, int]


def totals(
    graph: Graph,
    target: Target,
    runtime: Runtime,
    preprocessing: Preprocessing | None = None,
    *,
    hop: int | None = None,
    streaming: bool = True,
    answer: Answer | None = None,
) -> Totals:
    """The three figures of `estimate` that a budget binds, quickly enough for a search's inner loop.

    With a `hop` they are the stream's.
    """
    if hop is not None:
        stream = _stream(graph, target, runtime, preprocessing, hop, streaming, answer)
        return Totals(stream.latency_ms, stream.ram_bytes, stream.flash_bytes)
    sums = _sums(graph, target, runtime, preprocessing, answer)
    return Totals(target.milliseconds(sums.cycles), sum(sums.ram_parts.values()), sum(sums.flash_parts.values()))


def estimate(
    graph: Graph,
    target: Target,
    runtime: Runtime,
    preprocessing: Preprocessing | None = None,
    *,
    file_bytes: int | None = None,
    hop: int | None = None,
    streaming: bool = True,
    answer: Answer | None = None,
) -> Cost:
    """An operator with no price is an error. `file_bytes` is the size of a .tflite file that another tool wrote.

    With a `hop`, `stream` is the cost of a Model of that hop and `streaming`. Only the runtime c streams layers.
    Of the `answer`, only the shapes count.
    """
    sums = _sums(graph, target, runtime, preprocessing, answer)
    if file_bytes is not None and runtime == "tflm":
        sums.flash_parts["model"] = file_bytes
    return Cost(
        latency_ms=target.milliseconds(sums.cycles),
        cycles=sums.cycles,
        ram_bytes=sum(sums.ram_parts.values()),
        arena_bytes=sums.arena_bytes,
        flash_bytes=sum(sums.flash_parts.values()),
        macs=graph.macs,
        basis=_basis(target, preprocessing, sums),
        preprocessing_ms=target.milliseconds(sums.preprocessing_cycles),
        ram_parts=sums.ram_parts,
        flash_parts=sums.flash_parts,
        layers=layer_costs(graph, target, runtime, sums.prices),
        stream=None if hop is None else _stream(graph, target, runtime, preprocessing, hop, streaming, answer),
    )


def tflm_arena_bytes(graph: Graph) -> int:
    """It is the same on every target, so it needs none."""
    needs = [layer_needs(node.operator, graph.input_shapes(node), has_scale_per_unit(node)) for node in graph.nodes]
    return size_arena(graph, needs)[0]


def _stream(
    graph: Graph,
    target: Target,
    runtime: Runtime,
    preprocessing: Preprocessing | None,
    hop: int,
    streaming: bool,
    answer: Answer | None,
) -> StreamCost:
    if not preprocessing or hop < 1:
        raise InputError("A stream's cost needs its preprocessing, and a hop of at least one sample.", "hop")
    plan = plan_stream(preprocessing, graph, hop) if streaming and runtime == "c" else None
    if plan:
        work, table = streams.hop_work(preprocessing, plan, hop), _table(target, runtime)
        network = sum([layer_price(table, operator, inputs, False).cycles for operator, inputs in work.layers])
        sizes = answer_sizes(answer, prod(graph.shapes[-1]))
        network += around.answer_cycles(sizes, target)
        ram = {
            "stream": plan.state_bytes + sizes.stream_bytes,
            "stack": around.stack_bytes(c_sizes.STACK_BYTES, preprocessing, target),
        }
        flash = _c_flash(plan.graph, target) | {"preprocessing": around.preprocessing_flash(preprocessing, target)}
        flash["code"] += streams.extra_code_bytes(plan) + around.answer_flash(sizes, preprocessing, target)
    else:
        work, sums = streams.window_work(preprocessing, hop), _sums(graph, target, runtime, preprocessing, answer)
        network, ram, flash = sums.cycles, sums.ram_parts, sums.flash_parts
    answering, spread, frame = (
        target.board_cycles(*stage_table(target.table_core).run(counts))
        for counts in (work.answering, work.spread, work.frame)
    )
    cycles, last = round(network + answering + spread + work.frames * frame), network + answering
    longest = spread / hop + (last + frame if streams.ends_with_a_frame(preprocessing) else max(last, frame))
    return StreamCost(
        latency_ms=target.milliseconds(cycles),
        cycles=cycles,
        longest_push_ms=target.milliseconds(longest),
        ram_bytes=sum(ram.values()),
        flash_bytes=sum(flash.values()),
        ram_parts=ram,
        flash_parts=flash,
        incremental=plan is not None,
        basis=target.emulation_basis,
    )


def _basis(target: Target, preprocessing: Preprocessing | None, sums: _Sums) -> Basis:
    bases = [price.basis for price in sums.prices]
    for part in preprocessing.parts if preprocessing else ():
        bases.append(target.emulation_basis if part.stage else target.tables["c"].price(part)[1])
    return weakest(*bases)


def _sums(
    graph: Graph, target: Target, runtime: Runtime, preprocessing: Preprocessing | None, answer: Answer | None
) -> _Sums:
    table, shapes = _table(target, runtime), graph.shapes
    if not graph.nodes:
        raise InputError("The model has no operators.")
    prices = [
        layer_price(table, node.operator, tuple([shapes[tensor] for tensor in node.inputs]), has_scale_per_unit(node))
        for node in graph.nodes
    ]
    scratch = scratch_words(preprocessing) if preprocessing else 0
    if runtime == "tflm":
        arena_bytes, plan_bytes = size_arena(graph, [price.needs for price in prices])
        ram = {"activations": plan_bytes, "records": arena_bytes - plan_bytes, "stack": tflm.STACK_BYTES}
        ram |= {"scratch": 4 * scratch} if scratch else {}
        flash = {"model": tflite_bytes(graph), "code": tflm.code_bytes(graph)}
    else:
        arena = plan_arena(graph)
        _, arena_bytes = place_scratch(scratch, arena.tensors[0], prod(shapes[0]), arena.size_bytes)
        ram = {"activations": arena_bytes, "stack": c_sizes.STACK_BYTES}
        flash = _c_flash(graph, target)

    preprocessing_cycles = 0
    if preprocessing:
        ram["window"] = SAMPLE_BYTES * preprocessing.window * preprocessing.channels
        ram["stack"] = around.stack_bytes(ram["stack"], preprocessing, target)
        flash["preprocessing"] = around.preprocessing_flash(preprocessing, target)
        preprocessing_cycles = around.preprocessing_cycles(preprocessing, target)
    sizes = answer_sizes(answer, prod(shapes[-1]))
    if preprocessing and (runtime == "c" or sizes.flash_bytes):  # a plain label adds nothing to TFLite Micro
        preprocessing_cycles += around.answer_cycles(sizes, target) + round(target.board_cycles(_WINDOW_CALL_CYCLES, 0))
        ram["window"] += _WINDOW_COUNTER_BYTES + sizes.stream_bytes
        flash["code"] += around.answer_flash(sizes, preprocessing, target)
    cycles = preprocessing_cycles + sum([price.cycles for price in prices])
    return _Sums(prices, preprocessing_cycles, cycles, arena_bytes, ram, flash)


def _c_flash(graph: Graph, target: Target) -> dict[str, int]:
    return {"model": c_sizes.constant_bytes(graph), "code": c_sizes.code_bytes(graph, CORES[target.table_core].dsp)}


def _table(target: Target, runtime: Runtime) -> Table:
    if runtime not in RUNTIMES:
        raise InputError(f"There is no runtime {runtime!r}. Choose {' or '.join(RUNTIMES)}.", "runtime")
    return target.tables[runtime]
