"""A network on samples, joined to the linear model on statistics. They err on different windows, so their sum wins."""

from dataclasses import replace
from math import inf

from sensornas.nas.budget.fitting import fit_budget, preferring
from sensornas.nas.budget.pricing import Pricer
from sensornas.nas.families.family import Proposal, Setting
from sensornas.nas.families.feature_table import feature_table
from sensornas.nas.families.features import Selector
from sensornas.nas.families.networks import descendant
from sensornas.training.context import TrainingContext

NETWORK_SHARE = 0.4  # of the latency, where both do not fit whole
FEWEST_FEATURES = 8


def joined_proposal(context: TrainingContext, setting: Setting, network: Proposal, linear: Proposal) -> Proposal | None:
    """The network shrinks to its share if it must, and the statistics are selected in what it leaves."""
    assert isinstance(linear.trainer, Selector)
    pricer, limits = Pricer(context.request, context.target, network.problem, network.family), setting.limits
    latency_ms = max(NETWORK_SHARE * limits.latency_ms, limits.latency_ms - linear.resources.latency_ms)
    liking = preferring(pricer.decisions, network.architecture)
    if (architecture := fit_budget(pricer, liking, limits._replace(latency_ms=latency_ms), grow=False)) is None:
        return None
    selector = replace(linear.trainer, beside=pricer.spec(architecture), limits=limits._replace(macs=inf))
    columns = selector.select(context, feature_table(context, selector.problem, setting.split.validation.train).linear)
    spec = selector.whole_spec(columns)
    resources = pricer.of(spec).resources
    if resources.excess(selector.limits) or len(columns) < FEWEST_FEATURES:
        return None
    smaller = "made smaller, and " * (architecture != network.architecture)
    proposal = descendant(network, "joined", f"{smaller}joined to a linear model on statistics")
    return replace(proposal, architecture=architecture, spec=spec, resources=resources, trainer=selector)
