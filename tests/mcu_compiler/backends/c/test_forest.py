"""Both forms of a Forest's C give the reference's logits, and cost no more than their price."""

import numpy as np
import pytest

from sensornas.latency_tables.cores import CORES
from sensornas.latency_tables.cost import estimate
from sensornas.latency_tables.emulator.machine import Machine
from sensornas.latency_tables.emulator.toolchain import compile_c, gcc_for
from sensornas.latency_tables.targets import load_target
from sensornas.mcu_compiler.backends.c.sizes import STACK_BYTES, branches_bytes
from sensornas.mcu_compiler.backends.c.source import network_source
from sensornas.mcu_compiler.graph import Graph, Node, Quantisation
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.mcu_compiler.graph.forest import LEAF_VALUES, Trees, forest_logits
from tests.mcu_compiler.backends.c.running import STRICT, outputs_on_host, run, tool

FEATURES = 256
INPUTS = np.random.default_rng(0).integers(-128, 128, (12, FEATURES), np.int8)


def full_forest(count, depth, units, boosted):
    """Every path is a longest one. The roots' thresholds equal a first input's values, to tell > from >=."""
    rng, size = np.random.default_rng(depth), 2**depth - 1
    rows, trees = np.arange(1, 2 * size + 1).reshape(size, 2), []
    for _ in range(count):
        children = np.where(rows < size, rows, ~rng.integers(LEAF_VALUES if boosted else units, size=rows.shape))
        features, thresholds = rng.integers(FEATURES, size=size), rng.integers(-127, 127, size)
        thresholds[0] = min(INPUTS[0, features[0]], 126)
        trees.append(np.column_stack([features, thresholds, children]).astype(np.int8))
    classes = tuple(number % units if boosted else -1 for number in range(count))
    return Trees(tuple(trees), classes, 200 if boosted else 30_000).operator(units, depth)


def graph_of(forest):
    shapes = ((1, 1, 1, FEATURES), (1, forest.units))
    return Graph((Node("trees", forest, (0,)),), shapes, (Quantisation(1, 0), forest.fixed_output))


@pytest.fixture(scope="module")
def forests():
    return [full_forest(4, 7, 5, boosted=False), full_forest(28, 2, 14, boosted=True)]


def test_exact_on_the_host_under_sanitizers(forests, tmp_path):
    forms = [form for forest in forests for form in forest.forms()]
    outputs = outputs_on_host(tmp_path, list(map(graph_of, forms)), [INPUTS] * len(forms))
    for form, output in zip(forms, outputs, strict=True):
        np.testing.assert_array_equal(output, forest_logits(form, INPUTS))
    assert outputs[0].min() == -128


def test_branches_are_quiet_as_pedantic_cpp(forests, tmp_path):
    source = network_source(graph_of(forests[1].forms()[1])).write(tmp_path)
    run(tool("g++"), "-x", "c++", "-std=c++11", "-Wpedantic", *STRICT, "-fsyntax-only", source)


@pytest.mark.parametrize(("core", "compiler"), [*((core, "zig") for core in CORES), ("cortex-m0plus", "gcc")])
def test_branches_are_exact_and_within_their_price(forests, tmp_path, core, compiler):
    if compiler == "gcc":
        tool(gcc_for(core))
    target = load_target(core, clock_mhz=64)
    for forest in forests:
        graph = graph_of(forest.forms()[1])
        source = network_source(graph).write(tmp_path)
        machine = Machine(compile_c([source], core, ["model_invoke"], compiler=compiler, flags=["-O2", *STRICT]))
        output, cycles = machine.place(bytes(forest.units)), []
        for row, expected in zip(INPUTS, forest_logits(forest, INPUTS), strict=True):
            machine.call("model_invoke", machine.place(row.tobytes()), output)
            assert machine.read(output, forest.units) == expected.tobytes()
            trees = machine.call("sn_network")
            cycles.append(target.board_cycles(trees.cycles, trees.flash_loads))
        (priced,), (table,) = (estimate(each, target, "c").layers for each in (graph, graph_of(forest)))
        assert max(cycles) <= priced.cycles < min(3.5 * max(cycles), 0.65 * table.cycles)
        size = machine.program.symbols["sn_trees_1"].size
        assert size <= branches_bytes(graph.nodes[0].operator, CORES[core].dsp) < 1.6 * size
        assert trees.stack_bytes < STACK_BYTES / 2


def test_a_forest_that_would_be_slow_to_compile_is_only_a_table():
    forest = ops.Forest(units=2, count=100, depth=12, splits=ops.MOST_BRANCHED_SPLITS + 1)
    assert forest.forms() == (forest,)
