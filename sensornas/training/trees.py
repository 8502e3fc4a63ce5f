"""Forests and boosted trees from scikit-learn, as the integer trees of a Forest operator."""

import time
from math import inf
from typing import Any

import numpy as np

from sensornas.mcu_compiler.graph.forest import GAIN_UNIT, LEAF_VALUES, Trees
from sensornas.mcu_compiler.graph.operators import MOST_SPLITS, Forest

MOST_WINDOWS_A_TREE = 4000
FEWEST_ROUNDS = 4  # are grown, however late it is
UNANIMOUS_LOGIT = 8.0  # of a class with every vote, over one with none
BOOSTING_RATE = 0.15
LARGEST_LEAF = 4.0  # a Newton step on a nearly pure leaf can be huge, and would leave the others no precision


def random_forest(x: np.ndarray, y: np.ndarray, count: int, depth: int, seed: int, deadline: float = inf) -> Any:
    """Past `deadline`, a `time.monotonic()`, it has only the first of the same trees."""
    from sklearn.ensemble import RandomForestClassifier  # slow to import

    forest = RandomForestClassifier(
        max_depth=depth,
        max_leaf_nodes=MOST_SPLITS + 1,
        max_samples=min(len(x), MOST_WINDOWS_A_TREE),
        random_state=seed,
        warm_start=True,
    )
    batch = count if deadline == inf else FEWEST_ROUNDS
    for grown in range(0, count, batch):
        forest.set_params(n_estimators=min(count, grown + batch)).fit(x, y)
        if time.monotonic() > deadline:
            break
    return forest


def boosted_trees(x: np.ndarray, y: np.ndarray, rounds: int, depth: int, seed: int, deadline: float = inf) -> Any:
    """Past `deadline`, it has only the first of the same rounds."""
    from sklearn.ensemble import GradientBoostingClassifier

    boosted = GradientBoostingClassifier(
        n_estimators=rounds,
        learning_rate=BOOSTING_RATE,
        max_depth=depth,
        max_features="sqrt",
        subsample=min(0.7, MOST_WINDOWS_A_TREE / 2 / len(x)),
        min_samples_leaf=min(5, len(x) // 20 + 1),
        init="zero",
        random_state=seed,
    )
    return boosted.fit(x, y, monitor=lambda last, *_: last + 1 >= FEWEST_ROUNDS and time.monotonic() > deadline)


class Ensemble:
    """A fitted ensemble on whole-numbered features, of which any first rounds make a Forest.

    A round is one tree of a forest, or one tree for each class of boosting. Two classes are boosted by one tree.
    """

    def __init__(self, fitted: Any, units: int) -> None:
        self.units, self.boosted = units, isinstance(fitted.estimators_, np.ndarray)
        self.rounds = [[each.tree_ for each in np.ravel([own]).tolist()] for own in fitted.estimators_]
        self._labels = fitted.classes_.tolist()

    def columns(self, rounds: int) -> np.ndarray:
        """The features that those rounds read."""
        read = np.unique(np.concatenate([tree.feature for own in self.rounds[:rounds] for tree in own]))
        return read[read >= 0] if read.max() >= 0 else np.array([0])

    def forest(self, rounds: int) -> Forest:
        """It reads `columns(rounds)` alone."""
        trees, columns = [tree for own in self.rounds[:rounds] for tree in own], self.columns(rounds)
        if not self.boosted:
            leaves = [np.take(self._labels, tree.value[:, 0].argmax(1)) for tree in trees]
            classes, logit = [-1] * len(trees), UNANIMOUS_LOGIT / len(trees)
        else:
            values = [tree.value[:, 0, 0].clip(-LARGEST_LEAF, LARGEST_LEAF) for tree in trees]
            step = LARGEST_LEAF / (LEAF_VALUES // 2 - 1)
            leaves = [(own / step).round() + LEAF_VALUES // 2 for own in values]
            classes, logit = self._labels * rounds, BOOSTING_RATE * step
        splits = [_splits(tree, own, columns) for tree, own in zip(trees, leaves, strict=True)]
        if self.boosted and len(self._labels) == 2:  # the first class gets what a leaf of zero would add
            zero = np.array([[0, 0, *[~(LEAF_VALUES // 2)] * 2]], np.int8)
            splits = [part for tree in splits for part in (zero, tree)]
        assert Forest.fixed_output is not None
        gain = max(1, round(GAIN_UNIT * logit / Forest.fixed_output.scale))
        depth = max(1, *(tree.max_depth for tree in trees))
        return Trees(tuple(splits), tuple(classes), gain).operator(self.units, depth)


def _splits(tree: Any, leaves: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A split whose leaves all say the same becomes a leaf."""
    left, right, said = tree.children_left.tolist(), tree.children_right.tolist(), leaves.astype(int).tolist()
    for node in reversed(range(len(left))):  # children come after their parent
        if left[node] >= 0:
            said[node] = said[left[node]] if said[left[node]] == said[right[node]] else -1
    if said[0] >= 0:
        return np.array([[0, 0, ~said[0], ~said[0]]], np.int8)
    values = np.array(said)
    kept = values < 0
    child = np.where(kept, kept.cumsum() - 1, ~values)
    table = [np.searchsorted(columns, tree.feature), np.floor(tree.threshold), child[left], child[right]]
    return np.array(table, np.int64).T[kept].astype(np.int8)
