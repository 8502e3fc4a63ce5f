"""The features family: a linear model on statistics that are selected under the budget, and an MLP on the same.

Selection is part of training, and so is done anew on each fold: features chosen with a fold in view would flatter it.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import torch

from sensornas.data.split import Fold
from sensornas.mcu_compiler.graph.front_end import Feature
from sensornas.nas.budget.pricing import Pricer, Resources
from sensornas.nas.choosing import choose
from sensornas.nas.families.family import Proposal, Setting
from sensornas.nas.families.feature_table import FeatureTable, feature_table, linear_policy
from sensornas.nas.schedule import Work
from sensornas.search_spaces.builder import NetworkSpec
from sensornas.search_spaces.decisions import SearchProblem
from sensornas.search_spaces.families.features import FEATURES, candidates
from sensornas.search_spaces.joining import joined
from sensornas.tasks.task import Held
from sensornas.training.augment.policy import Policy
from sensornas.training.context import TrainingContext
from sensornas.training.linear import LinearModel, temperature
from sensornas.training.network import Network
from sensornas.training.quantise import QuantisedNetwork
from sensornas.training.quota import Quota
from sensornas.training.trainer import Trained, exported, train

SHRINKAGES = (0.1, 1.0, 0.01, 0.001)  # the first stands unless another clearly beats it
FEW = 24
DROPPED_A_ROUND = 0.2
HIDDEN_UNITS = 64
POOLS: dict[str, Callable[[Feature, int], bool]] = {
    "all features": lambda f, window: True,
    "no segment means": lambda f, window: f.kind != "mean" or f.last - f.first == window,
    "no levels": lambda f, window: f.kind not in ("mean", "minimum", "maximum"),
    "levels alone": lambda f, window: f.kind in ("mean", "minimum", "maximum"),
}


@dataclass(frozen=True)
class Selector:
    """Selects features on a fold's training rows, and trains on them."""

    problem: SearchProblem
    limits: Resources
    pool: str = "all features"
    shrinkage: float = SHRINKAGES[0]
    most: int = 1 << 20
    hidden: int = 0
    beside: NetworkSpec | None = None  # a network that the linear model is joined to, within the same limits

    def __call__(
        self, context: TrainingContext, quota: Quota, _: NetworkSpec, policy: Policy, fold: Fold, seed: int, held: int
    ) -> Trained:
        table = feature_table(context, self.problem, fold.train)
        columns = self.select(context, table.linear)
        spec = self.spec(columns)
        if self.hidden:
            return train(context, quota, spec, policy, fold, seed, held)
        network = Network(replace(spec, preprocessing=table.scaled(spec.preprocessing, columns)), context.scaling)
        x, (weights, biases) = table.x[table.train][:, columns], table.linear.solve(columns, self.shrinkage)
        divisor = (
            temperature(x @ weights.T + biases, context.label[table.rows[table.train]]) if context.task.softmax else 1.0
        )
        for tensor, values in zip(network.parameters(), (weights, biases), strict=True):
            tensor.data.copy_(torch.from_numpy(values / divisor))
        if self.beside:
            return train(context, quota, self.beside, policy, fold, seed, held, network)
        quantised = QuantisedNetwork(network, torch.from_numpy(np.ascontiguousarray(x)), context.task.output_range)
        return exported(context, network, quantised, 0, fold, held)

    def select(self, context: TrainingContext, linear: LinearModel) -> np.ndarray:
        """Recursive elimination: while over a limit, drop the features that give least for their cost."""
        pool, pricer = candidates(self.problem), Pricer(context.request, context.target, self.problem, "features")

        def excess(columns: np.ndarray | list[int]) -> float:
            return pricer.of(self.whole_spec(columns)).resources.excess(self.limits)

        columns = np.flatnonzero([POOLS[self.pool](feature, self.problem.window) for feature in pool])
        while len(columns) > 1:
            over = excess(columns)
            if not over and len(columns) <= self.most:
                break
            worth = linear.importance(columns, self.shrinkage)
            if over:
                worth = worth / cost_shares([pool[column] for column in columns], self.problem.window)
            kept = min(len(columns) - 1, max(round(len(columns) * (1 - DROPPED_A_ROUND)), 0 if over else self.most))
            columns = np.sort(columns[np.argsort(-worth, kind="stable")[:kept]])
        if excess(columns):  # only a cheap feature will fit
            return np.array([min(range(len(pool)), key=lambda column: excess([column]))])
        return columns

    def whole_spec(self, columns: np.ndarray | list[int]) -> NetworkSpec:
        return joined(self.beside, self.spec(columns)) if self.beside else self.spec(columns)

    def spec(self, columns: np.ndarray | list[int]) -> NetworkSpec:
        pool = candidates(self.problem)
        problem = replace(self.problem, features=tuple(pool[column] for column in columns))
        return FEATURES.spec(problem, {"features": len(columns), "hidden": self.hidden})


@dataclass(frozen=True)
class Features:
    name: str = "features"

    def openings(self, context: TrainingContext, quota: Quota, setting: Setting) -> list[Proposal]:
        best = Selector(setting.problem, setting.limits)
        if context.request.strategy != "prior":
            tables = [(feature_table(context, setting.problem, fold.train), fold) for fold in setting.split.choosing]
            steps = (("pool", tuple(POOLS)), ("shrinkage", SHRINKAGES), ("most", (best.most, FEW)))
            for (name, options), _ in zip(steps, Quota(seconds=quota.seconds), strict=False):
                selectors = [replace(best, **{name: option}) for option in options]  # type: ignore[arg-type]
                best = choose({each: [_score(context, each, *table) for table in tables] for each in selectors})
        return self._proposed(context, setting, best, "linear")

    def variants(self, context: TrainingContext, setting: Setting, leader: Proposal) -> list[Proposal]:
        assert isinstance(leader.trainer, Selector)
        return self._proposed(context, setting, replace(leader.trainer, hidden=HIDDEN_UNITS), "mlp")

    def searches(self, context: TrainingContext, setting: Setting, leader: Proposal, number: int) -> list[Work]:
        return []

    def _proposed(self, context: TrainingContext, setting: Setting, selector: Selector, label: str) -> list[Proposal]:
        table = feature_table(context, setting.problem, setting.split.validation.train)
        spec = selector.spec(selector.select(context, table.linear))
        resources = Pricer(context.request, context.target, setting.problem, self.name).of(spec).resources
        if resources.excess(setting.limits):
            return []
        changes = [selector.pool] * (selector.pool != "all features") + [f"the best {FEW}"] * (selector.most == FEW)
        changes += [f"shrinkage {selector.shrinkage:g}"] * (selector.shrinkage != SHRINKAGES[0] and not selector.hidden)
        changes += ["a hidden layer"] * bool(selector.hidden)
        policy = (
            Policy(rotation_deg=setting.policy.rotation_deg, mirror_axis=setting.policy.mirror_axis)
            if selector.hidden
            else linear_policy(context)
        )
        common = (self.name, label, setting.problem, spec.architecture, spec, resources, policy, tuple(changes))
        return [Proposal(*common, effort=0.5 * bool(selector.hidden), trainer=selector)]


def _score(context: TrainingContext, selector: Selector, table: FeatureTable, fold: Fold) -> float:
    held, columns = np.isin(table.rows, fold.held) & table.as_recorded, selector.select(context, table.linear)
    weights, biases = table.linear.solve(columns, selector.shrinkage)
    outputs = table.x[held][:, columns] @ weights.T + biases
    return context.task.judge_roughly(Held(table.rows[held], outputs)) if held.any() else 0.0


def cost_shares(features: list[Feature], window: int) -> np.ndarray:
    """Roughly, in passes over a channel. The bands of a channel share its transform."""
    bands = Counter(feature.column for feature in features if feature.kind == "band")
    passes = [
        2 * np.log2(window) / bands[f.column] if f.kind == "band" else (f.last - f.first) / window if f.last else 1.0
        for f in features
    ]
    return 0.25 + np.array(passes)
