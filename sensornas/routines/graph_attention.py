"""The learned judge: Wieland and Pankratius's validator and link predictor (C. Wieland's dissertation, chapter 6).

A run is a star graph: each activity points to the last. One layer of graph attention sums it up as E; the validator
reads E, and the link predictor E and the next activity. docs/routines.md lists the departures from the source.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from sensornas.mcu_compiler.backends.c import text
from sensornas.mcu_compiler.backends.onnx.builder import OnnxBuilder
from sensornas.routines.prefix_tree import PrefixTree
from sensornas.routines.tracking import WindowPool
from sensornas.training.optimiser import Optimiser
from sensornas.training.quota import Quota

WIDTH, HEADS, SLOPE = 12, 5, 0.2  # the source's F; a head and a hidden layer are twice as wide
ABSENT = -1e4  # added to the score of a vertex that is only padding
BATCH = 128


class GraphAttention(nn.Module):
    template = "graph_attention"

    def __init__(self, tree: PrefixTree) -> None:
        super().__init__()
        angles = np.arange(tree.longest + 1)[:, None] / 10_000 ** (np.arange(0, WIDTH, 2) / WIDTH)
        self.positions = np.stack([np.sin(angles), np.cos(angles)], 2).reshape(-1, WIDTH).astype(np.float32)
        self.embed = nn.Linear(tree.children.shape[1], WIDTH)
        self.centre, self.neighbour = nn.Linear(WIDTH, HEADS), nn.Linear(WIDTH, HEADS)
        self.heads = nn.ModuleList(nn.Linear(WIDTH, 2 * WIDTH) for _ in range(HEADS))
        self.validator = _perceptron(2 * WIDTH * HEADS, tree.outcomes)
        self.link = _perceptron(2 * WIDTH * HEADS + WIDTH, 1)
        for layer in self.layers():  # from torch's smaller default, so deep a network takes long to start learning
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu" if layer.in_features > WIDTH else "linear")
        nn.init.normal_(self.embed.weight)

    def forward(self, steps: Tensor) -> tuple[Tensor, Tensor]:
        """The logits of a judge's two verdicts. An empty vertex stands first, so that even an empty run has a last."""
        run = functional.pad(steps[:, :-1], (0, 0, 1, 0))
        present = functional.pad(steps[:, :-1].sum(2).sign(), (1, 0), value=1.0)
        last = present - functional.pad(present[:, 1:], (0, 1))
        x = self.embed(run) + torch.from_numpy(self.positions)  # (n, vertices, F)
        scores = functional.leaky_relu(self.centre(last[:, None] @ x) + self.neighbour(x), SLOPE)
        mixed = (scores + ABSENT * (1 - present[..., None])).softmax(1).mT @ x  # (n, heads, F)
        summary = torch.cat([head(mixed[:, number]) for number, head in enumerate(self.heads)], 1)
        return self.validator(summary), self.link(torch.cat([summary, self.embed(steps[:, -1])], 1))[:, 0]

    def add_to_onnx(self, builder: OnnxBuilder, steps: str) -> str:
        node, longest = builder.node, len(self.positions) - 1

        def dense(layer: nn.Module, x: str) -> str:
            if isinstance(layer, nn.Sequential):
                for part in layer:
                    x = dense(part, x) if isinstance(part, nn.Linear) else node("Relu", x)
                return x
            assert isinstance(layer, nn.Linear)
            return node("Add", node("MatMul", x, layer.weight.detach().T.numpy()), layer.bias.detach().numpy())

        def padded(x: str, before: int, after: int, value: float = 0.0) -> str:
            return node("Pad", x, builder.indices(0, before, 0, 0, after, 0), value)

        run = builder.slice(steps, 1, 0, longest)
        filled = node("Sign", node("ReduceSum", run, builder.indices(2)))
        present, x = padded(filled, 1, 0, 1.0), node("Add", dense(self.embed, padded(run, 1, 0)), self.positions)
        last = node("Transpose", node("Sub", present, padded(filled, 0, 1)), perm=[0, 2, 1])
        scores = node("Add", dense(self.centre, node("MatMul", last, x)), dense(self.neighbour, x))
        scores = node("Add", node("LeakyRelu", scores, alpha=SLOPE), node("Mul", node("Sub", 1.0, present), ABSENT))
        mixed = node("MatMul", node("Transpose", node("Softmax", scores, axis=1), perm=[0, 2, 1]), x)
        parts = [dense(head, builder.slice(mixed, 1, number, number + 1)) for number, head in enumerate(self.heads)]
        following = dense(self.embed, builder.slice(steps, 1, longest, longest + 1))
        complete = node("Softmax", dense(self.validator, node("Concat", *parts, axis=2)))
        linked = node("Sigmoid", dense(self.link, node("Concat", *parts, following, axis=2)))
        return node("Flatten", node("Concat", complete, linked, axis=2))

    def c_constants(self) -> list[str]:
        """The layers are in the order that graph_attention.c names them in."""
        positions = map(text.number, self.positions.ravel().tolist())
        arrays, rows = [text.array("static const float sn_positions[]", positions)], []
        for number, layer in enumerate(self.layers()):
            values, scale = _int8(layer.weight.detach())
            arrays.append(text.array(f"static const int8_t sn_weights_{number}[]", values.int().ravel().tolist()))
            arrays.append(text.array(f"static const float sn_bias_{number}[]", map(text.number, layer.bias.tolist())))
            sizes = f"{layer.in_features}, {layer.out_features}"
            rows.append(f"{{sn_weights_{number}, sn_bias_{number}, {text.number(scale)}, {sizes}}}")
        return [
            f"#define SN_SLOPE {text.number(SLOPE)}",
            *arrays,
            text.array("static const sn_dense sn_layers[]", rows),
        ]

    def layers(self) -> list[nn.Linear]:
        return [module for module in self.modules() if isinstance(module, nn.Linear)]


def train_judge(tree: PrefixTree, pool: WindowPool, steps: int, seed: int) -> GraphAttention:
    """On every prefix of every routine, followed as often by an activity that may follow as by any one."""
    torch.manual_seed(seed)
    rng, model = np.random.default_rng(seed), GraphAttention(tree)
    optimiser, lengths = Optimiser(list(model.parameters())), np.array([len(prefix) for prefix in tree.prefixes])
    padded = np.array([(*prefix, *[pool.labels[0]] * (tree.longest - len(prefix))) for prefix in tree.prefixes])
    allowed = tree.children[:, pool.labels] > 0
    for fraction in Quota(steps=steps):
        nodes = rng.integers(len(padded), size=BATCH)
        chances = rng.random((BATCH, len(pool.labels))) + allowed[nodes] * rng.integers(2, size=(BATCH, 1))
        following = chances.argmax(1)
        x = pool.act(np.column_stack([padded[nodes], pool.labels[following]]), rng)
        x[:, :-1][np.arange(tree.longest) >= lengths[nodes, None]] = 0
        complete, linked = model(torch.from_numpy(x))
        loss = functional.cross_entropy(complete, torch.from_numpy(tree.routine[nodes] + 1))
        links = torch.from_numpy(allowed[nodes, following]).float()
        optimiser.step(loss + functional.binary_cross_entropy_with_logits(linked, links), fraction)
    for layer in model.layers():
        values, scale = _int8(layer.weight.detach())
        layer.weight.data = values * scale
    return model


def _perceptron(inputs: int, outputs: int) -> nn.Sequential:
    hidden = [part for size in (inputs, 2 * WIDTH, 2 * WIDTH) for part in (nn.Linear(size, 2 * WIDTH), nn.ReLU())]
    return nn.Sequential(*hidden, nn.Linear(2 * WIDTH, outputs))


def _int8(weight: Tensor) -> tuple[Tensor, float]:
    scale = float(weight.abs().max()) / 127
    return (weight / scale).round(), scale
