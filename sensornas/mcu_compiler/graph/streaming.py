"""Which part of a model can work on new samples alone, and still give exactly what a whole window gives.

A row of a tensor along time can be reused by the next window if the hop is a whole number of its rows, and no padding
went into it. So the front end streams, then a chain of unpadded layers along time. The rest is the head, which runs
once for each window on the chain's last tensor.
"""

from dataclasses import dataclass

from sensornas.mcu_compiler.graph import Graph, Node
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.mcu_compiler.graph.front_end import Spectrogram, Statistics
from sensornas.mcu_compiler.graph.model import Preprocessing


@dataclass(frozen=True)
class StreamSplit:
    rows_a_hop: tuple[int, ...]  # by which tensor 0, 1, ... moves on; the last of them is the head's input
    stop: str | None  # why a convolution is left to the head

    @property
    def layers(self) -> int:
        """The first so many nodes stream."""
        return len(self.rows_a_hop) - 1


def why_not_streamable(preprocessing: Preprocessing, graph: Graph, hop: int) -> str | None:
    """A sentence, or None if the front end and the convolutions that follow it all stream."""
    split = split_stream(preprocessing, graph, hop)
    return split.stop if split else _front_end_obstacle(preprocessing, hop)


def split_stream(preprocessing: Preprocessing, graph: Graph, hop: int) -> StreamSplit | None:
    """The longest chain that streams, which may be empty. None if the front end needs whole windows."""
    if _front_end_obstacle(preprocessing, hop):
        return None
    rows, obstacle = [hop // samples_a_row(preprocessing)], None
    for tensor, node in enumerate(graph.nodes):
        if obstacle := _layer_obstacle(graph, tensor, rows[-1]):
            break
        assert isinstance(node.operator, ops.Sliding)
        rows.append(rows[-1] // node.operator.stride[1])
    left = any(_slides_along_time(graph, node) for node in graph.nodes[len(rows) - 1 :])
    return StreamSplit(tuple(rows), obstacle if left else None)


def samples_a_row(preprocessing: Preprocessing) -> int:
    """From one row of the network's input to the next."""
    stage = preprocessing.stage
    return preprocessing.decimation * (stage.bands.step if isinstance(stage, Spectrogram) else 1)


def _front_end_obstacle(preprocessing: Preprocessing, hop: int) -> str | None:
    if isinstance(preprocessing.parts[-1].stage, Statistics):
        return "The statistics are of a whole window."
    period = samples_a_row(preprocessing)
    if hop < 1 or hop % period:
        return f"The hop of {hop} is no multiple of {period}, the samples in one step of the input."
    return None


def _layer_obstacle(graph: Graph, tensor: int, rows_a_hop: int) -> str | None:
    """Of the node that follows `tensor`."""
    node, shape = graph.nodes[tensor], graph.shapes[tensor]
    operator, name = node.operator, f"The layer {node.name!r}"
    if not isinstance(operator, ops.Sliding) or len(shape) != 4 or shape[1] != 1 or operator.kernel[0] != 1:
        return f"{name} is no convolution or pool along time alone."
    if [other for other in graph.nodes if tensor in other.inputs] != [node]:
        return f"{name} shares its input with another layer."
    if tensor == graph.embedding:
        return f"{name} reads the embedding, of which the answer needs a whole window."
    if operator.pads(shape) != ((0, 0), (0, 0)):
        return f"{name} is padded, so its edges differ from one window to the next."
    if graph.shapes[tensor + 1][2] == 1:
        return f"{name} leaves one step of time."
    if rows_a_hop % operator.stride[1]:
        return f"{name} has a stride of {operator.stride[1]}, and a hop moves its input on by {rows_a_hop}."
    return None


def _slides_along_time(graph: Graph, node: Node) -> bool:
    """A convolution that covers all of time, or that follows a pool over all of it, has nothing to reuse."""
    if not isinstance(node.operator, ops.Conv | ops.DepthwiseConv):
        return False
    _, height, width, _ = node.operator.output_shape(*graph.input_shapes(node))
    return height * width > 1
