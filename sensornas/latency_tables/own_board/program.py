"""Writes the timing program: the generated C's own kernels on a spread of small layers, and a loop that times them."""

from collections import defaultdict
from collections.abc import Sequence
from importlib.resources import files
from math import prod
from pathlib import Path
from string import Template

import numpy as np

from sensornas.errors import InputError
from sensornas.latency_tables.calibration.c_timing import layers_graph
from sensornas.latency_tables.calibration.layer_samples import Layer, sample_layers, sample_preprocessing
from sensornas.latency_tables.own_board import log
from sensornas.latency_tables.tables import loop_counts
from sensornas.mcu_compiler.backends.c import sizes, text
from sensornas.mcu_compiler.backends.c.source import timing_source
from sensornas.mcu_compiler.graph import Graph, Node
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.mcu_compiler.graph.model import Preprocessing

STEM = "sensornas_timing"
MIN_FLASH_KB = 32

# The C has no kernel for Mean, and no work to time for Reshape.
_KINDS = [kind for kind in ops.OPERATORS if kind not in (ops.Mean, ops.Reshape)]
_MAX_ELEMENTS = 2048
_MAX_WINDOW_FLOATS = 768
_MAX_WEIGHTS = 1536
_MAX_LAYERS = 240
_PREPROCESSINGS = 10
_RUNNER_BYTES = 1024 * 9  # the loop, the preprocessing, and software floats and division where a core needs them
_CASE_BYTES = 12  # in the table, beside its description


def write_timing_program(folder: Path, flash_kb: float = 128) -> list[Path]:
    """Writes sensornas_timing.h and .c, with as many layers as fit in about `flash_kb` of Thumb code and constants."""
    if not flash_kb >= MIN_FLASH_KB:
        raise InputError(f"The timing program needs at least {MIN_FLASH_KB} kB of flash.", "flash_kb")
    rng = np.random.default_rng(0)
    preprocessings = _choose_preprocessings(rng)
    code = _program(_choose_layers(rng, 1024 * flash_kb - _RUNNER_BYTES), preprocessings, rng)
    contents = {folder / f"{STEM}.h": _template(f"{STEM}.h"), folder / f"{STEM}.c": code}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            path.write_text(content, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.", "out") from None
    return list(contents)


def _choose_preprocessings(rng: np.random.Generator) -> list[Preprocessing]:
    chosen: list[Preprocessing] = []
    while len(chosen) < _PREPROCESSINGS:
        each = sample_preprocessing(rng)
        if each.window * max(each.channels, len(each.columns)) <= _MAX_WINDOW_FLOATS:
            chosen.append(each)
    return chosen


def _choose_layers(rng: np.random.Generator, flash_bytes: float) -> list[Layer]:
    """Every kernel once, and then each in proportion to the terms of its formula, until the flash is used."""
    by_kernel = defaultdict(list)
    for operator, inputs in sample_layers(rng, 40, _KINDS):
        elements = max(map(prod, (*inputs, operator.output_shape(*inputs))))
        if elements <= _MAX_ELEMENTS and prod(operator.weight_shape(*inputs) or ()) <= _MAX_WEIGHTS:
            kernel, counts = loop_counts("c", operator, inputs)
            by_kernel[kernel, len(counts)].append((operator, inputs))
    turns = [(turn / terms, layer) for (_, terms), layers in by_kernel.items() for turn, layer in enumerate(layers)]
    chosen = [layer for _, layer in sorted(turns, key=lambda pair: pair[0])][:_MAX_LAYERS]
    while _flash_bytes(chosen) > flash_bytes:
        chosen.pop()
    return chosen


def _flash_bytes(layers: Sequence[Layer]) -> int:
    nodes, shapes = [], list[ops.Shape]()
    for index, (operator, inputs) in enumerate(layers):
        nodes.append(Node(str(index), operator, tuple(range(len(shapes), len(shapes) + len(inputs)))))
        shapes += inputs
    priced = Graph(tuple(nodes), tuple(shapes))
    descriptions = sum(_CASE_BYTES + len(log.describe(*layer)) for layer in layers)
    return descriptions + sizes.constant_bytes(priced) + max(sizes.code_bytes(priced, dsp) for dsp in (False, True))


def _program(layers: Sequence[Layer], preprocessings: Sequence[Preprocessing], rng: np.random.Generator) -> str:
    graph, nodes = layers_graph(layers, rng)
    source = timing_source(graph, preprocessings, STEM)
    cases = {f"{STEM}_node_{node}": log.describe(*layer) for node, layer in zip(nodes, layers, strict=True)}
    wrappers = []
    for index, each in enumerate(preprocessings):
        name = f"sn_preprocessing_{index}"
        wrappers.append(f"static void {name}(void) {{ {STEM}_{index}_preprocess(sn_window_samples, sn_arena); }}")
        cases[name] = log.describe(each, ())
    rows = [f"{{{function}, {text.string(description)}}}" for function, description in cases.items()]
    runner = Template(_template("runner.c")).substitute(
        cases=len(cases),
        window_floats=_MAX_WINDOW_FLOATS,
        wrappers="\n".join(wrappers),
        table=text.array("static const sn_case sn_cases[SN_CASES]", rows),
        marker=log.MARKER,
        line_bytes=len(log.MARKER) + max(map(len, cases.values())) + len(" 999/999  cycles=4294967295 crc=65535\n\0"),
    )
    return (
        f'/* Generated by sensornas. The header explains its use. */\n#include "{STEM}.h"\n\n{source.body}\n\n{runner}'
    )


def _template(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")
