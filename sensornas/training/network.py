"""A plain network in torch: the graph of a `NetworkSpec`, run node by node."""

from collections.abc import Callable, Mapping

from torch import Tensor

from sensornas.search_spaces.builder import NetworkSpec
from sensornas.search_spaces.joining import joined
from sensornas.training.input_stage import InputStage
from sensornas.training.layers import LayerWeights, run_plain, run_weighted
from sensornas.training.scaling import Scaling


class Network:
    """Raw windows (n, window, channels) to logits: the graph without any final softmax."""

    def __init__(self, spec: NetworkSpec, scaling: Scaling, weights: Mapping[int, LayerWeights] | None = None) -> None:
        self.spec, self.scaling = spec, scaling
        self.preprocessing = scaling.fill(spec.preprocessing)
        self.input_stage = InputStage(self.preprocessing)
        self.weights = dict(weights or _fresh_weights(spec))
        self.training = True

    def parameters(self) -> list[Tensor]:
        return list({id(tensor): tensor for weights in self.weights.values() for tensor in weights.learned()}.values())

    def joined_to(self, linear: "Network") -> "Network":
        spec = joined(self.spec, linear.spec)
        weights = [*self.weights.values(), *linear.weights.values()]
        return Network(spec, self.scaling, dict(zip(spec.weight_specs, weights, strict=True)))

    def __call__(self, x: Tensor) -> Tensor:
        return self.on_inputs(self.input_stage(x))

    def on_inputs(self, inputs: Tensor) -> Tensor:
        """From what the input stage gives."""
        weights = {
            number: self.weights[number].in_time(weight_spec) for number, weight_spec in self.spec.weight_specs.items()
        }
        return self.run(inputs, weights)

    def run(
        self,
        inputs: Tensor,
        weights: Mapping[int, LayerWeights],
        on_tensor: Callable[[int, Tensor], Tensor] = lambda _, y: y,
    ) -> Tensor:
        """With these weights. `on_tensor` is given every tensor with its number, and returns what takes its place."""
        graph = self.spec.graph
        tensors = [on_tensor(0, inputs.view(-1, *graph.shapes[0][1:]))]
        for number, node in enumerate(self.spec.trained_nodes):
            if number in weights:
                y = run_weighted(node.operator, tensors[node.inputs[0]], weights[number], self.training)
            else:
                y = run_plain(node.operator, *[tensors[tensor] for tensor in node.inputs])
            tensors.append(on_tensor(number + 1, y))
        return tensors[-1]


def _fresh_weights(spec: NetworkSpec) -> dict[int, LayerWeights]:
    shared: dict[tuple[str, tuple[int, ...]], LayerWeights] = {}
    weights = {}
    for number, weight_spec in spec.weight_specs.items():
        node = spec.graph.nodes[number]
        shape = node.operator.weight_shape(*spec.graph.input_shapes(node))
        assert shape is not None
        if (node.name, shape) not in shared:
            shared[node.name, shape] = LayerWeights.fresh(node.operator, shape, weight_spec)
        weights[number] = shared[node.name, shape]
    return weights
