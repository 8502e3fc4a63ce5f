"""A Forest as C: a table that one kernel walks or, for a third of the time and three times the flash, branches."""

from collections.abc import Iterator

import numpy as np

from sensornas.mcu_compiler.backends.c.unit import Unit
from sensornas.mcu_compiler.graph.forest import Trees, leaf_values
from sensornas.mcu_compiler.graph.operators import Forest


def forest_call(unit: Unit, forest: Forest, source: str, output: str) -> str:
    """The statement that runs it from the address `source` to `output`."""
    trees = forest.trees
    assert trees is not None
    if forest.branched:
        unit.include("forest.h")
        name = unit.function("trees", "const int8_t *x, int8_t *output", _branches(trees, forest.units))
        return f"{name}({source}, {output});"
    unit.include("forest.c")
    heads = [value for tree, own in zip(trees.splits, trees.classes, strict=True) for value in (len(tree) - 1, own)]
    shape = unit.struct(
        "forest",
        "sn_forest_shape",
        splits=unit.array("splits", "int8_t", np.vstack(trees.splits).ravel().tolist()),
        trees=unit.array("trees", "int8_t", heads),
        count=forest.count,
        units=forest.units,
        gain=trees.gain,
    )
    return f"{{ int32_t sums[{forest.units}]; sn_forest({shape}, {source}, {output}, sums); }}"


def _branches(trees: Trees, units: int) -> Iterator[str]:
    """The body of one function for all trees, so that the sums stay in registers."""
    yield from (f"int32_t sum_{label} = 0;" for label in range(units))
    yield "int32_t highest = 0;"
    for number, (tree, own) in enumerate(zip(trees.splits, trees.classes, strict=True)):
        yield from _tree(f"tree_{number}", tree, own)
    yield from (f"if (sum_{label} > highest) highest = sum_{label};" for label in range(units))
    yield from (f"output[{label}] = sn_logit({trees.gain}, highest - sum_{label});" for label in range(units))


def _tree(name: str, tree: np.ndarray, own: int) -> Iterator[str]:
    """Leaves of one value share their code, which follows the splits."""
    rows = tree.tolist()

    def below(child: int, indent: str) -> Iterator[str]:
        if child < 0:
            yield f"{indent}goto {name}_leaf_{~child};"
            return
        feature, threshold, first, second = rows[child]
        yield f"{indent}if (x[{feature % 256}] > {threshold}) {{"
        yield from below(second, indent + "    ")
        yield f"{indent}}}"
        yield from below(first, indent)

    yield from below(0, "")
    for value in leaf_values(tree):
        label, amount = (value, 1) if own < 0 else (own, value)
        yield f"{name}_leaf_{value}: SN_LEAF(sum_{label}, {amount}); goto {name}_end;"
    yield f"{name}_end: SN_BARRIER();"
