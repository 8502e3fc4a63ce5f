"""A trained network as int8: fold the norms, fix the ranges, train on with rounding, export."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from sensornas.mcu_compiler.graph import Graph, Quantisation, Weights
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.training.layers import LayerWeights
from sensornas.training.network import Network
from sensornas.training.scaling import INPUT_SCALE

CLIPPED_SHARE = 1e-4  # of a tensor's values, at each end of its range
MOST_VALUES = 100_000
LOGITS_BELOW = 8.0
SMALLEST_RANGE = 1e-3
LARGEST_BIAS = 2**30
SMALLEST_WEIGHT_RANGE = 1e-3  # a dead filter's tiny scale would push its bias out of int32


class QuantisedNetwork:
    """Rounds weights and activations as the exported graph will. Gradients pass straight through the rounding.

    `calibration`, like every batch here, has been through the input stage.
    """

    def __init__(self, network: Network, calibration: Tensor, output_range: tuple[float, float] | None = None) -> None:
        spec = network.spec
        self.graph = spec.graph
        folded = {
            id(weights): weights.in_time(spec.weight_specs[number]).folded(self.graph.nodes[number].operator)
            for number, weights in network.weights.items()
        }
        self.network = Network(spec, network.scaling, {n: folded[id(p)] for n, p in network.weights.items()})
        self.quantisation = self._calibrate(calibration, output_range)

    def parameters(self) -> list[Tensor]:
        return self.network.parameters()

    def on_inputs(self, x: Tensor, seen: dict[int, Tensor] | None = None) -> Tensor:
        """`seen` is given every tensor, by its number."""

        def round_and_keep(tensor: int, y: Tensor) -> Tensor:
            return self._round(tensor, y) if seen is None else seen.setdefault(tensor, self._round(tensor, y))

        rounded: dict[int, LayerWeights] = {}
        for number, weights in self.network.weights.items():
            if id(weights) not in rounded:
                scales, weight = self._weight_scales(number), weights.weight.detach()
                rounded[id(weights)] = LayerWeights(
                    weights.weight + ((weight / scales).round() * scales - weight), weights.bias
                )
        return self.network.run(
            x, {n: rounded[id(weights)] for n, weights in self.network.weights.items()}, round_and_keep
        )

    def export(self) -> Graph:
        nodes = list(self.graph.nodes)
        for number, weights in self.network.weights.items():
            scales = self._weight_scales(number)
            values = (weights.weight.detach() / scales).round().numpy().astype(np.int8)
            step = scales.flatten().double() * self.quantisation[nodes[number].inputs[0]].scale
            bias = (weights.bias.detach() / step).round().clamp(-LARGEST_BIAS, LARGEST_BIAS).numpy().astype(np.int32)
            exported = Weights(np.ascontiguousarray(values), scales.flatten().numpy(), bias)
            nodes[number] = replace(nodes[number], weights=exported)
        return replace(self.graph, nodes=tuple(nodes), quantisation=self.quantisation)

    def _weight_scales(self, number: int) -> Tensor:
        operator, weight = self.graph.nodes[number].operator, self.network.weights[number].weight.detach()
        axes = {ops.Conv: (1, 2, 3), ops.DepthwiseConv: (0, 1, 2), ops.Dense: (0, 1)}[type(operator)]
        return _short(weight.abs().amax(axes, keepdim=True).clamp(min=SMALLEST_WEIGHT_RANGE) / 127)

    def _round(self, tensor: int, y: Tensor) -> Tensor:
        quantisation = self.quantisation[tensor]
        scale, zero_point = quantisation.scale, quantisation.zero_point
        y = torch.nn.functional.hardtanh(y, (-128 - zero_point) * scale, (127 - zero_point) * scale)
        y.data.mul_(1 / scale).round_().mul_(scale)  # the clamp's gradient reads its input, never this output
        return y

    def _calibrate(self, x: Tensor, output_range: tuple[float, float] | None) -> tuple[Quantisation, ...]:
        group = _groups(self.graph)
        ranges: dict[int, tuple[float, float]] = {}
        logits = len(self.network.spec.trained_nodes)

        def observe(tensor: int, y: Tensor) -> Tensor:
            values = y.flatten().numpy()
            if len(values) > MOST_VALUES:
                values = np.random.default_rng(0).choice(values, MOST_VALUES)
            share = 0.0 if group[tensor] == group[logits] else CLIPPED_SHARE  # clipped logits would tie
            low, high = np.quantile(values, [share, 1 - share])
            if tensor == logits:  # far below every winner, one logit is as good as another
                low = max(low, float(y.amax(-1).min()) - LOGITS_BELOW)
            known = ranges.get(group[tensor], (0.0, 0.0))
            ranges[group[tensor]] = (min(known[0], float(low)), max(known[1], float(high)))
            return y

        with torch.no_grad():
            self.network.run(x, self.network.weights, observe)
        ranges[group[logits]] = output_range or ranges[group[logits]]
        chosen = {root: _spanning(*extent) for root, extent in ranges.items()}
        chosen[group[0]] = Quantisation(INPUT_SCALE, 0)
        for number, node in enumerate(self.graph.nodes):
            if node.operator.fixed_output:
                chosen[group[number + 1]] = node.operator.fixed_output
        return tuple(chosen[root] for root in group)


def tempered(graph: Graph, temperature: float) -> Graph:
    """The same integers, with logits that mean `temperature` times less."""
    nodes, quantisation = list(graph.nodes), list(graph.quantisation)
    scaled = set(nodes[-1].inputs)  # the logits, and what they are made of, back to the last weights on each path
    for tensor in range(len(nodes) - 1, 0, -1):
        if tensor not in scaled:
            continue
        scale = _short(torch.tensor(quantisation[tensor].scale / temperature)).item()
        quantisation[tensor], node = replace(quantisation[tensor], scale=scale), nodes[tensor - 1]
        if weights := node.weights:
            scales = _short(torch.from_numpy(weights.scales / np.float32(temperature))).numpy()
            nodes[tensor - 1] = replace(node, weights=replace(weights, scales=scales))
        else:
            scaled |= set(node.inputs)
    return replace(graph, nodes=tuple(nodes), quantisation=tuple(quantisation))


def _short(scales: Tensor) -> Tensor:
    """Rounded up to 12 bits, so that the product of two is exact in float32.

    TFLite Micro takes that product in single precision in some versions and kernels, and in double in others.
    """
    return ((scales.view(torch.int32) + 0xFFF) & ~0xFFF).view(torch.float32)


def _spanning(low: float, high: float) -> Quantisation:
    scale = _short(torch.tensor(max(high - low, SMALLEST_RANGE) / 255)).item()
    return Quantisation(scale, int(np.clip(round(-128 - low / scale), -128, 127)))


def _groups(graph: Graph) -> list[int]:
    """For each tensor, the lowest-numbered one that it must share its quantisation with.

    The inputs of one sigmoid or tanh across recurrent steps share theirs too, so that the C needs one table for them.
    """
    group = list(range(len(graph.shapes)))
    first_input: dict[str, int] = {}
    for number, node in enumerate(graph.nodes):
        tied: set[int] = set()
        if node.operator.keeps_quantisation:
            tied = {group[tensor] for tensor in (*node.inputs, number + 1)}
        elif node.operator.fixed_output:
            tied = {group[node.inputs[0]], group[first_input.setdefault(node.name, node.inputs[0])]}
        group = [min(tied) if root in tied else root for root in group]
    return group
