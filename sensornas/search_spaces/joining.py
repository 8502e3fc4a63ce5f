"""A network on samples and a linear model on statistics, side by side in one graph, with their logits added."""

from dataclasses import replace

from sensornas.mcu_compiler.graph import GraphBuilder
from sensornas.mcu_compiler.graph import operators as ops
from sensornas.search_spaces.builder import NetworkSpec


def joined(network: NetworkSpec, linear: NetworkSpec) -> NetworkSpec:
    """The nodes with weights are the network's, in their order, and then the linear model's."""
    preprocessing = replace(network.preprocessing, joined=linear.preprocessing)
    builder = GraphBuilder((1, 1, *preprocessing.output_shape))
    count = linear.preprocessing.output_shape[1]
    first = preprocessing.output_shape[1] - count
    statistics = builder.add("statistics", ops.Slice(axis=3, start=first, size=count), 0)
    builder.add("flat_samples", ops.Slice(axis=3, start=0, size=first), 0)
    samples = builder.add("samples", ops.Reshape(shape=network.graph.shapes[0]))
    weight_specs, logits = {}, []
    for spec, start, prefix in ((network, samples, ""), (linear, statistics, "linear.")):
        tensors = [start]
        for number, node in enumerate(spec.trained_nodes):
            if number in spec.weight_specs:
                weight_specs[len(builder.nodes)] = spec.weight_specs[number]
            tensors.append(builder.add(prefix + node.name, node.operator, *(tensors[each] for each in node.inputs)))
        logits.append(tensors[-1])
    builder.add("both", ops.Add(), *logits)
    builder.add("softmax", ops.Softmax())
    architecture = {**network.architecture, "features": count}
    return NetworkSpec(architecture, preprocessing, builder.build(), weight_specs, network.wavelets)
