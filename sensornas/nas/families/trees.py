"""The trees family: features are eliminated, trees grown, and as many kept as the budget holds.

As in the features family, selection is part of training, and so is done anew on each fold. When the seconds of a
quota run out, the features keep their last ranking and the trees grown so far are all there are. Steps set no limit.
"""

import time
import zlib
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np
import torch

from sensornas.data.split import Fold, evenly
from sensornas.nas.budget.pricing import Pricer, Resources
from sensornas.nas.families.family import Proposal, Setting
from sensornas.nas.families.feature_table import FeatureTable, feature_table, linear_policy
from sensornas.nas.families.features import cost_shares
from sensornas.nas.schedule import Work
from sensornas.search_spaces.builder import NetworkSpec
from sensornas.search_spaces.decisions import SearchProblem
from sensornas.search_spaces.families.features import candidates
from sensornas.search_spaces.families.trees import MOST_FEATURES, TREES
from sensornas.training.augment.policy import Policy
from sensornas.training.context import TrainingContext
from sensornas.training.network import Network
from sensornas.training.quantise import QuantisedNetwork
from sensornas.training.quota import Quota
from sensornas.training.scaling import INPUT_SCALE
from sensornas.training.trainer import Trained, exported
from sensornas.training.trees import FEWEST_ROUNDS, Ensemble, boosted_trees, random_forest

RANKING_TREES, RANKING_DEPTH, RANKING_WINDOWS = 16, 8, 1500
KEPT_A_ROUND = 0.7
LEAST_FOREST = {"trees": 8, "depth": 4}  # what the features must leave room for
MOST_BOOSTED_TREES = 600
RANKING_SHARE, GROWING_SHARE = 0.4, 0.8  # of a quota, by when each is to end; the rest is for pricing and scoring
VARIANT_SHARE = 0.03  # of the job's minutes, for each variant


@dataclass(frozen=True)
class Grower:
    """Selects features on a fold's training rows, and grows trees on them."""

    problem: SearchProblem
    limits: Resources
    boosted: bool = False
    features: int = 96
    rounds: int = 100
    depth: int = 12

    def __call__(
        self, context: TrainingContext, quota: Quota, _: NetworkSpec, policy: Policy, fold: Fold, seed: int, held: int
    ) -> Trained:
        spec = self.grow(context, fold.train, quota)
        network = Network(spec, context.scaling)
        return exported(context, network, QuantisedNetwork(network, torch.zeros(spec.graph.shapes[0])), 0, fold, held)

    def grow(self, context: TrainingContext, rows: np.ndarray, quota: Quota) -> NetworkSpec:
        """Over the limits only if one stump on one feature is. Only what was not cut short is remembered."""
        started, fold = time.monotonic(), zlib.crc32(rows.tobytes())
        if (self, fold) in context.memo:
            return context.memo[self, fold]
        ranked_by, grown_by = (started + share * quota.seconds for share in (RANKING_SHARE, GROWING_SHARE))
        table = feature_table(context, self.problem, rows)
        x, y = (table.x[table.train] / INPUT_SCALE).round(), context.label[table.rows[table.train]]
        selection = (Grower(self.problem, self.limits, features=self.features), "columns", fold)
        if (columns := context.memo.get(selection)) is None:
            columns = self._eliminate(context, x, y, ranked_by)
            if time.monotonic() <= ranked_by:
                context.memo[selection] = columns
        spec = self._grow(context, table, columns, x[:, columns], y, grown_by)
        if selection in context.memo and time.monotonic() <= grown_by:
            context.memo[self, fold] = spec
        return spec

    def _grow(
        self,
        context: TrainingContext,
        table: FeatureTable,
        columns: np.ndarray,
        x: np.ndarray,
        y: np.ndarray,
        deadline: float,
    ) -> NetworkSpec:
        """With room for very few rounds, the trees are grown again at half the depth."""
        wanted = min(self.rounds, MOST_BOOSTED_TREES // self.problem.classes) if self.boosted else self.rounds
        fit, pricer = boosted_trees if self.boosted else random_forest, self.pricer(context)
        ensemble = Ensemble(fit(x, y, wanted, self.depth, context.request.seed, deadline), self.problem.classes)
        rounds = len(ensemble.rounds)

        def is_over(spec: NetworkSpec) -> bool:
            return pricer.of(spec).resources.excess(self.limits) > 0

        def filled(count: int) -> NetworkSpec:
            """In the smallest form that fits, if one does."""
            forms = self._filled(table, columns, ensemble, count)
            return next((form for form in forms if not is_over(form)), forms[0])

        count = rounds
        if is_over(filled(rounds)):
            count = bisect_left(range(1, rounds), True, key=lambda count: is_over(filled(count)))
        if count < min(rounds, FEWEST_ROUNDS) and self.depth > 1:
            shallower = replace(self, depth=self.depth // 2, rounds=min(wanted, 4 * FEWEST_ROUNDS))
            return shallower._grow(context, table, columns, x, y, deadline)
        return filled(max(1, count))

    def pricer(self, context: TrainingContext) -> Pricer:
        return Pricer(context.request, context.target, self.problem, "trees")

    def _eliminate(self, context: TrainingContext, x: np.ndarray, y: np.ndarray, deadline: float) -> np.ndarray:
        """Recursive elimination by a small forest's importances; over a limit, by importance for cost."""
        pool, pricer, rows = candidates(self.problem), self.pricer(context), evenly(np.arange(len(x)), RANKING_WINDOWS)
        columns, importance = np.arange(len(pool)), np.zeros(len(pool))

        def excess(columns: np.ndarray | list[int], forest: dict[str, int]) -> float:
            return pricer.of(self._spec(columns, forest)).resources.excess(self.limits)

        while len(columns) > 1:
            over = excess(columns, LEAST_FOREST)
            if not over and len(columns) <= self.features:
                return columns
            if len(columns) == len(pool) or time.monotonic() <= deadline:
                forest = random_forest(x[rows][:, columns], y[rows], RANKING_TREES, RANKING_DEPTH, context.request.seed)
                importance[columns] = forest.feature_importances_
            worth = importance[columns]
            worth = worth / cost_shares([pool[column] for column in columns], self.problem.window) if over else worth
            kept = max(int(len(columns) * KEPT_A_ROUND), 1 if over else self.features)
            columns = np.sort(columns[np.argsort(-worth, kind="stable")[:kept]])
        stump = {"trees": 1, "depth": 1}
        return np.array([min([*columns, *range(len(pool))], key=lambda column: excess([column], stump))])

    def _spec(self, columns: np.ndarray | list[int], forest: dict[str, int]) -> NetworkSpec:
        pool = candidates(self.problem)
        problem = replace(self.problem, features=tuple(pool[column] for column in columns))
        return TREES.spec(problem, {"features": len(columns), **forest})

    def _filled(self, table: FeatureTable, columns: np.ndarray, ensemble: Ensemble, rounds: int) -> list[NetworkSpec]:
        """The trees of the first rounds in each of their forms, with the scaling of the features that they read."""
        columns, forest = columns[ensemble.columns(rounds)], ensemble.forest(rounds)
        spec = self._spec(columns, {"trees": forest.count, "depth": forest.depth})
        spec = replace(
            spec,
            architecture={"ensemble": "boosted" if self.boosted else "forest", **spec.architecture},
            preprocessing=table.scaled(spec.preprocessing, columns),
        )
        first, *rest = spec.graph.nodes
        graphs = (replace(spec.graph, nodes=(replace(first, operator=form), *rest)) for form in forest.forms())
        return [replace(spec, graph=graph) for graph in graphs]


@dataclass(frozen=True)
class TreeFamily:
    name: str = "trees"

    def openings(self, context: TrainingContext, quota: Quota, setting: Setting) -> list[Proposal]:
        forest = Grower(setting.problem, setting.limits)
        if context.request.strategy == "prior":
            return _proposed(context, quota, setting, forest, "forest", ())
        started, boosted = time.monotonic(), replace(forest, boosted=True, depth=4)
        openings = _proposed(context, quota.portion(0.6), setting, forest, "forest", ())  # it also selects for both
        left = Quota(seconds=quota.seconds - (time.monotonic() - started))
        return openings + _proposed(context, left, setting, boosted, "boosted", ("boosting",))

    def variants(self, context: TrainingContext, setting: Setting, leader: Proposal) -> list[Proposal]:
        """Where the budget binds, shallower trees are also more trees."""
        parent = leader.trainer
        assert isinstance(parent, Grower)
        quota = Quota() if context.request.steps else Quota(seconds=VARIANT_SHARE * 60 * context.request.minutes)
        changes = (
            ("fewer", "a third of the features", replace(parent, features=max(1, parent.features // 3))),
            ("shallower", "half the depth", replace(parent, depth=max(1, parent.depth // 2))),
            ("wider", "more features", replace(parent, features=min(MOST_FEATURES, parent.features * 3))),
        )
        return [
            proposal
            for label, change, grower in changes
            if grower != parent
            for proposal in _proposed(
                context, quota, setting, grower, f"{leader.label}-{label}", (*leader.changes, change)
            )
        ]

    def searches(self, context: TrainingContext, setting: Setting, leader: Proposal, number: int) -> list[Work]:
        return []


def _proposed(
    context: TrainingContext, quota: Quota, setting: Setting, grower: Grower, label: str, changes: tuple[str, ...]
) -> list[Proposal]:
    spec = grower.grow(context, setting.split.validation.train, quota)
    resources = grower.pricer(context).of(spec).resources
    common = ("trees", label, setting.problem, spec.architecture, spec, resources, linear_policy(context), changes)
    return [] if resources.excess(setting.limits) else [Proposal(*common, effort=0.0, trainer=grower)]
