"""The families that learn what is normal: a mixture on features, and a small autoencoder of the same features."""

from dataclasses import dataclass, replace

import torch

from sensornas.data.split import Fold, evenly
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.mcu_compiler.graph.front_end import Feature
from sensornas.nas.budget.pricing import Pricer
from sensornas.nas.families.family import Family, Proposal, Setting
from sensornas.nas.families.features import POOLS
from sensornas.nas.schedule import Work
from sensornas.search_spaces.builder import NetworkBuilder, NetworkSpec
from sensornas.search_spaces.decisions import SearchProblem
from sensornas.search_spaces.families.features import candidates, read_features
from sensornas.training.augment.policy import Policy
from sensornas.training.context import TrainingContext
from sensornas.training.quantise import QuantisedNetwork
from sensornas.training.quota import Quota
from sensornas.training.trainer import Trained, exported, fresh_network, train

KEPT_LONGEST = ("deviation", "step", "peak", "band", "correlation", "mean", "maximum", "minimum")  # in a tight budget
POOL_LABELS = {"no levels": "dynamics", "no segment means": "levels", "levels alone": "levels-alone"}
HIDDEN, CODE = 32, 4
MOST_STEPS = 1500  # for longer, it learns the noise of its training windows


@dataclass(frozen=True)
class Detector:
    """A vector from features, and a mixture on it. With a `code`, the vector is an autoencoder's residual."""

    pool: str = "no levels"
    components: int = 8
    code: int = 0

    def __call__(
        self,
        context: TrainingContext,
        quota: Quota,
        spec: NetworkSpec,
        policy: Policy,
        fold: Fold,
        seed: int,
        held: int,
    ) -> Trained:
        if self.code:
            return train(context, quota.at_most(MOST_STEPS), spec, policy, fold, seed, held)
        network = fresh_network(context, spec, fold.train, seed)
        inputs = network.input_stage(torch.from_numpy(context.samples[evenly(fold.train, 2)]))
        return exported(context, network, QuantisedNetwork(network, inputs), 0, fold, held, self.components)

    def spec(self, problem: SearchProblem, features: list[Feature]) -> NetworkSpec:
        net = NetworkBuilder(problem, {})
        x = net.apply("features", ops.Reshape(shape=(1, len(features))), read_features(net, features))
        if self.code:
            y = net.dense("code", net.dense("encoder", x, HIDDEN, relu=True), self.code)
            y = net.dense("minus_estimate", net.dense("decoder", y, HIDDEN, relu=True), len(features))
            net.apply("residual", ops.Add(), x, y)
        sizes = {"code": self.code} if self.code else {"components": self.components}
        return replace(net.spec(), architecture={"features": len(features), **sizes})

    def proposed(self, context: TrainingContext, setting: Setting) -> list[Proposal]:
        """With as many of its pool's features as fit."""
        problem, pricer = setting.problem, Pricer(context.request, context.target, setting.problem, "features")
        pool = [feature for feature in candidates(problem) if POOLS[self.pool](feature, problem.window)]
        ranked = sorted(pool, key=lambda feature: (KEPT_LONGEST.index(feature.kind), feature.column))
        while ranked:
            spec = self.spec(problem, sorted(ranked, key=pool.index))
            resources = pricer.of(spec, 1 if self.code else self.components).resources
            if not resources.excess(setting.limits):
                family, size = ("autoencoder", self.code) if self.code else ("mixture", self.components)
                changes = [f"a code of {size}" if self.code else f"{size} components"] * (
                    size != (CODE if self.code else Detector.components)
                )
                changes += ["levels among the features"] * (self.pool != Detector.pool)
                common = (family, f"{POOL_LABELS[self.pool]}-{size}", problem, spec.architecture, spec, resources)
                return [Proposal(*common, Policy(), tuple(changes), 0.5 * bool(self.code), trainer=self)]
            ranked = ranked[: int(0.85 * len(ranked))]
        return []


@dataclass(frozen=True)
class Detectors:
    name: str

    def openings(self, context: TrainingContext, quota: Quota, setting: Setting) -> list[Proposal]:
        first = Detector(code=CODE * (self.name == "autoencoder"))
        found = [
            p for each in (first, replace(first, pool="no segment means")) for p in each.proposed(context, setting)
        ]
        if found or first.code:
            return found
        return Detector(components=1).proposed(context, setting) or Detector("levels alone", 1).proposed(
            context, setting
        )

    def variants(self, context: TrainingContext, setting: Setting, leader: Proposal) -> list[Proposal]:
        detector = leader.trainer
        assert isinstance(detector, Detector)
        others = (
            [replace(detector, code=n) for n in (8, 2)]
            if detector.code
            else [replace(detector, components=n) for n in (16, 4, 1)]
        )
        return [proposal for other in others for proposal in other.proposed(context, setting)]

    def searches(self, context: TrainingContext, setting: Setting, leader: Proposal, number: int) -> list[Work]:
        return []


DETECTORS: dict[str, Family] = {name: Detectors(name) for name in ("mixture", "autoencoder")}
