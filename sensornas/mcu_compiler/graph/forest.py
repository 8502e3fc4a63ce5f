"""The trees of a Forest operator, and what it computes: the reference, in numpy, for ONNX and C."""

from dataclasses import dataclass

import numpy as np

from sensornas.mcu_compiler.graph.operators import MOST_SPLITS, Forest

LEAF_VALUES = 128
GAIN_UNIT = 256


@dataclass(frozen=True, eq=False)
class Trees:
    """A tree is int8 (splits, 4), root first: a feature (read as unsigned), a threshold and two children.

    The second child is taken where the feature is over the threshold. A child is a split's row, or ~value for a leaf.
    A tree adds its leaf's value to the sum of its class or, where that is -1, a vote to the class that the value names.
    A class's logit is 127 - ceil(gain * (highest sum - its sum) / 256), and no lower than -128.
    """

    splits: tuple[np.ndarray, ...]
    classes: tuple[int, ...]
    gain: int

    def operator(self, units: int, depth: int) -> Forest:
        sizes = [len(tree) for tree in self.splits]
        assert max(sizes) <= MOST_SPLITS and len(sizes) * (LEAF_VALUES - 1) * self.gain < 2**31
        return Forest(units=units, count=len(sizes), depth=depth, splits=sum(sizes), trees=self)

    def flattened(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Roots, features, thresholds and pairs of children over all nodes. Node v < 128 is the leaf of value v."""
        sizes = [len(tree) for tree in self.splits]
        roots, splits = LEAF_VALUES + np.cumsum([0, *sizes[:-1]]), np.vstack(self.splits).astype(np.int64)
        children = np.where(splits[:, 2:] < 0, ~splits[:, 2:], splits[:, 2:] + np.repeat(roots, sizes)[:, None])
        features, thresholds = np.pad([splits[:, 0] % 256, splits[:, 1]], ((0, 0), (LEAF_VALUES, 0)))
        return roots, features, thresholds, np.append(np.arange(LEAF_VALUES).repeat(2), children)


def leaf_values(tree: np.ndarray) -> list[int]:
    """Each once, in order."""
    children = tree[:, 2:]
    return np.unique(~children[children < 0]).tolist()


def forest_logits(forest: Forest, inputs: np.ndarray) -> np.ndarray:
    """int8 (n, features) to int8 (n, units)."""
    trees = forest.trees
    assert trees is not None
    roots, features, thresholds, children = trees.flattened()
    nodes = np.tile(roots, (len(inputs), 1))
    for _ in range(forest.depth):
        nodes = children[2 * nodes + (np.take_along_axis(inputs, features[nodes], 1) > thresholds[nodes])]
    sums, classes = np.zeros((len(inputs), forest.units), np.int64), np.array(trees.classes)
    np.add.at(
        sums, (np.arange(len(inputs))[:, None], np.where(classes < 0, nodes, classes)), np.where(classes < 0, 1, nodes)
    )
    behind = (trees.gain * (sums.max(1, keepdims=True) - sums) + GAIN_UNIT - 1) // GAIN_UNIT
    return (127 - behind).clip(-128).astype(np.int8)
