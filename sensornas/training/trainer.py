"""Training a network from fresh weights: in float, then quantisation-aware."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from sensornas.data.split import Fold, evenly, probe_rows
from sensornas.mcu_compiler.graph import Graph
from sensornas.mcu_compiler.graph.answers import Mixture
from sensornas.mcu_compiler.graph.operators import Softmax
from sensornas.search_spaces.builder import NetworkSpec
from sensornas.tasks import mixtures
from sensornas.tasks.anomaly import Monitor
from sensornas.tasks.task import Held, Task
from sensornas.training.augment.policy import Policy
from sensornas.training.batches import BATCH, Batch, InputSampler
from sensornas.training.context import TrainingContext
from sensornas.training.network import Network
from sensornas.training.optimiser import Optimiser
from sensornas.training.quantise import QuantisedNetwork
from sensornas.training.quota import Quota
from sensornas.training.scaling import fit_stage

QUANTISED_SHARE = 0.08
QUANTISED_RATE = 1e-4
MOST_EPOCHS = 500
FEWEST_USEFUL_STEPS = 2000
CALIBRATION_BATCHES = 4
MOST_TRIAL_WINDOWS = 1500
CHUNK_WINDOWS = 256
MOST_MIXTURE_WINDOWS = 3000
MINING_POINTS = (0.3, 0.6)  # of the training, at which a task may ask for its hardest windows more often
MOST_MINED = 8000


@dataclass(frozen=True, eq=False)
class Trained:
    network: Network  # in float, as it was before quantisation
    graph: Graph
    steps: int  # 0 for a model that is solved for
    held: Held  # with weights and activations rounded as in the graph
    mixture: Mixture | None = None


def train(
    context: TrainingContext,
    quota: Quota,
    spec: NetworkSpec,
    policy: Policy,
    fold: Fold,
    seed: int,
    most_held: int = MOST_TRIAL_WINDOWS,
    linear: Network | None = None,
) -> Trained:
    """A `linear` model is joined once the network has learned alone: trained together, they would err alike."""
    quota = enough_for(quota, fold.train)
    network = fresh_network(context, spec, fold.train, seed)
    sampler, plain = (InputSampler(context, fold.train, seed, each, network.input_stage) for each in (policy, None))
    task, mined = context.task, list(MINING_POINTS * (type(context.task).emphasis is not Task.emphasis))

    def mine(fraction: float) -> None:
        if mined and fraction >= mined[0]:
            mined.pop(0)
            rows = np.sort(np.random.default_rng(len(mined)).permutation(fold.train)[:MOST_MINED])
            if (factors := task.emphasis(rows, predict_float(network, context.samples, rows))) is not None:
                sampler.emphasise(rows, factors)

    optimiser = Optimiser(network.parameters())
    steps = descend(network.on_inputs, task.loss, optimiser, sampler, quota.portion(1 - QUANTISED_SHARE), mine)
    if linear:
        network = network.joined_to(linear)
        sampler, plain = (InputSampler(context, fold.train, seed, each, network.input_stage) for each in (policy, None))
    calibration = torch.cat([each()[0] for each in (sampler, plain) for _ in range(CALIBRATION_BATCHES)])
    quantised = QuantisedNetwork(network, calibration, task.output_range)
    optimiser = Optimiser(quantised.parameters(), QUANTISED_RATE)
    steps += descend(quantised.on_inputs, task.loss, optimiser, sampler, quota.portion(QUANTISED_SHARE))
    return exported(context, network, quantised, steps, fold, most_held)


def exported(
    context: TrainingContext,
    network: Network,
    quantised: QuantisedNetwork,
    steps: int,
    fold: Fold,
    most_held: int,
    components: int = 1,
) -> Trained:
    """An answer's mixture is fitted here: on the embedding of each class, or on clusters of outputs."""
    task, graph, mixture = context.task, quantised.export(), None
    rows = task.held(fold.held, most_held)
    outputs, vectors = rounded_outputs(context, quantised, rows)
    if graph.embedding is not None:
        learned = probe_rows(task.label, MOST_MIXTURE_WINDOWS, fold.train)
        mixture = mixtures.of_groups(rounded_outputs(context, quantised, learned)[1], task.label[learned])
    elif isinstance(task, Monitor):
        learned = evenly(fold.train, MOST_MIXTURE_WINDOWS)
        mixture = mixtures.of_clusters(
            rounded_outputs(context, quantised, learned)[1], components, context.request.seed
        )
    return Trained(network, graph, steps, Held(rows, outputs, mixture.scores(vectors) if mixture else None), mixture)


@torch.no_grad()
def rounded_outputs(
    context: TrainingContext, quantised: QuantisedNetwork, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The real outputs, and the int8 steps of the embedding or, without one, of the last trained tensor."""
    graph, outputs, vectors = quantised.graph, [], []
    tensor = len(quantised.network.spec.trained_nodes) if graph.embedding is None else graph.embedding
    scale, zero_point = quantised.quantisation[tensor].scale, quantised.quantisation[tensor].zero_point
    for chunk in np.array_split(rows if len(rows) else [0], len(rows) // CHUNK_WINDOWS + 1):
        seen: dict[int, Tensor] = {}
        y = quantised.on_inputs(quantised.network.input_stage(torch.from_numpy(context.samples[chunk])), seen).flatten(
            1
        )
        outputs.append(y.softmax(1) if context.task.softmax else y)
        vectors.append((seen[tensor].flatten(1) / scale + zero_point).round().to(torch.int8))
    return torch.cat(outputs).numpy()[: len(rows)], torch.cat(vectors).numpy()[: len(rows)]


def trial(context: TrainingContext, quota: Quota, spec: NetworkSpec, policy: Policy, fold: Fold, seed: int) -> float:
    """The held-out score after a training in float alone: enough to compare settings."""
    network = fresh_network(context, spec, fold.train, seed)
    sampler = InputSampler(context, fold.train, seed, policy, network.input_stage)
    descend(
        network.on_inputs, context.task.loss, Optimiser(network.parameters()), sampler, enough_for(quota, fold.train)
    )
    return float_score(context, network, context.task.held(fold.held, MOST_TRIAL_WINDOWS))


def fresh_network(context: TrainingContext, spec: NetworkSpec, rows: np.ndarray, seed: int) -> Network:
    torch.manual_seed(seed)
    preprocessing = fit_stage(context.scaling.fill(spec.preprocessing), context.samples, rows)
    network = Network(replace(spec, preprocessing=preprocessing), context.scaling)
    if (span := context.task.output_range) and isinstance(spec.graph.nodes[-2:][0].operator, Softmax):
        weight = network.weights[max(network.weights)].weight  # the value of each place starts out in their order
        weight.data[:] = torch.linspace(*span, weight.shape[1])
    return network


def descend(
    model: Callable[[Tensor], Tensor],
    loss: Callable[[Tensor, Tensor], Tensor],
    optimiser: Optimiser,
    sampler: Callable[[], Batch],
    quota: Quota,
    after_step: Callable[[float], None] = lambda _: None,
) -> int:
    steps = 0
    for fraction in quota:
        x, y = sampler()
        optimiser.step(loss(model(x), y), fraction)
        after_step(fraction)
        steps += 1
    return steps


def enough_for(quota: Quota, rows: np.ndarray) -> Quota:
    """Small data is learned long before the time is up."""
    return quota.at_most(max(FEWEST_USEFUL_STEPS, MOST_EPOCHS * len(rows) / BATCH))


def float_score(context: TrainingContext, network: Network, rows: np.ndarray) -> float:
    return context.task.judge(Held(rows, predict_float(network, context.samples, rows)))


@torch.no_grad()
def predict_float(network: Network, samples: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Real outputs: probabilities, where the network ends in a softmax."""
    chunks = np.array_split(rows, -(-len(rows) // CHUNK_WINDOWS))
    network.training = False
    predicted = torch.cat([network(torch.from_numpy(samples[chunk])) for chunk in chunks])
    network.training = True
    return (
        predicted.softmax(1) if len(network.spec.trained_nodes) < len(network.spec.graph.nodes) else predicted
    ).numpy()
