"""Integer trees against scikit-learn's own answers, and their C and ONNX against them."""

import numpy as np
import onnxruntime
import pytest

from sensornas.latency_tables.cores import CORES
from sensornas.latency_tables.cost import estimate
from sensornas.latency_tables.emulator.machine import Machine
from sensornas.latency_tables.emulator.toolchain import compile_c
from sensornas.latency_tables.targets import load_target
from sensornas.mcu_compiler.backends.c.source import network_source
from sensornas.mcu_compiler.backends.onnx.builder import OnnxBuilder, Port
from sensornas.mcu_compiler.backends.onnx.forest import add_forest
from sensornas.mcu_compiler.graph import Graph, Node, Quantisation
from sensornas.mcu_compiler.graph.forest import Trees, forest_logits
from sensornas.training.trees import FEWEST_ROUNDS, Ensemble, boosted_trees, random_forest


def grown(fit, classes, depth):
    """200 features, so that some need the eighth bit. Class 0 is absent."""
    rng = np.random.default_rng(classes)
    x = rng.integers(-127, 128, (500, 200)).astype(np.float32)
    y = 1 + (x[:, -classes:] + rng.normal(0, 40, (500, classes))).argmax(1)
    fitted = fit(x[:400], y[:400], 12, depth, 0)
    ensemble = Ensemble(fitted, classes + 1)
    return fitted, x[400:], ensemble.forest(12), x[400:, ensemble.columns(12)].astype(np.int8)


def on_core(forest, inputs, core, folder):
    shapes, steps = ((1, 1, 1, inputs.shape[1]), (1, forest.units)), (Quantisation(1, 0), forest.fixed_output)
    graph = Graph((Node("trees", forest, (0,)),), shapes, steps)
    machine = Machine(compile_c([network_source(graph).write(folder)], core, ["model_invoke"]))
    output, logits = machine.place(bytes(forest.units)), []
    for row in inputs:
        run = machine.call("model_invoke", machine.place(row.tobytes()), output)
        logits.append(np.frombuffer(machine.read(output, forest.units), np.int8))
    return graph, np.array(logits), run


def test_a_forest_counts_scikit_learns_votes():
    fitted, x, forest, inputs = grown(random_forest, 4, 12)
    votes = sum(np.eye(5)[tree.predict(x).astype(int) + 1] for tree in fitted.estimators_)
    expected = (votes - votes.max(1, keepdims=True)) * 8 / 12
    assert inputs.shape[1] > 128
    np.testing.assert_allclose((forest_logits(forest, inputs) - 127.0) / 16, expected, atol=0.07)


@pytest.mark.parametrize("classes", [2, 3])
def test_boosted_trees_give_scikit_learns_logits(classes):
    fitted, x, forest, inputs = grown(boosted_trees, classes, 3)
    expected = np.log(fitted.predict_proba(x))
    logits = (forest_logits(forest, inputs)[:, 1:] - 127.0) / 16
    np.testing.assert_allclose(logits, expected - expected.max(1, keepdims=True), atol=0.15)


@pytest.mark.parametrize("fit", [random_forest, boosted_trees])
def test_a_deadline_leaves_the_first_of_the_same_trees(fit):
    x = np.random.default_rng(0).integers(-127, 128, (100, 5)).astype(np.float32)
    whole, late, in_time = (Ensemble(fit(x, x.argmax(1), 10, 3, 0, deadline), 5) for deadline in (np.inf, 0, 1e18))
    assert [len(each.rounds) for each in (whole, late, in_time)] == [10, FEWEST_ROUNDS, 10]
    for each in (late, in_time):
        assert all(
            np.array_equal(a[0].threshold, b[0].threshold) for a, b in zip(each.rounds, whole.rounds, strict=False)
        )


@pytest.mark.parametrize(("fit", "depth"), [(random_forest, 12), (boosted_trees, 3)])
def test_c_and_onnx_are_exact(fit, depth, tmp_path):
    *_, forest, inputs = grown(fit, 3, depth)
    expected, builder = forest_logits(forest, inputs), OnnxBuilder()
    assert np.array_equal(on_core(forest, inputs[:30], "cortex-m4", tmp_path)[1], expected[:30])
    ports = Port("x", "float32", inputs.shape[1:]), {Port("y", "float32", (4,)): add_forest(builder, forest, "x")}
    session = onnxruntime.InferenceSession(builder.finish("trees", *ports, {}))
    assert np.array_equal(session.run(None, {"x": inputs.astype(np.float32)})[0].clip(-255) + 127, expected)


@pytest.mark.parametrize("core", CORES)
def test_the_price_bounds_the_longest_paths(core, tmp_path):
    chain = np.array([[0, 0, ~0, row + 1] for row in range(7)] + [[0, 0, ~0, ~1]], np.int8)
    forest = Trees((chain,) * 50, (-1,) * 50, 256).operator(3, 8)
    graph, _, run = on_core(forest, np.ones((1, 1), np.int8), core, tmp_path)
    target = load_target(core, clock_mhz=64)
    assert 1 <= estimate(graph, target, "c").cycles / target.board_cycles(run.cycles, run.flash_loads) < 2
