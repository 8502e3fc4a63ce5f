"""Fits diagonal Gaussians to int8 vectors: to the clusters of normal data, or one to each class."""

import numpy as np

from sensornas.mcu_compiler.graph.answers import Mixture

LEAST_VARIANCE = 1.0  # in steps: under this is rounding
CLASS_POOLING, CLUSTER_POOLING = 0.1, 1.0  # of the mean variance, added to each, so that no one quiet entry decides
FEWEST_MEMBERS = 8


def of_groups(steps: np.ndarray, group: np.ndarray, pooling: float = CLASS_POOLING) -> Mixture:
    members = [steps[group == each].astype(np.float32) for each in np.unique(group)]
    variances = np.array([each.var(0) for each in members])
    precisions = 1 / (variances + pooling * variances.mean() + LEAST_VARIANCE)
    return Mixture(np.array([each.mean(0) for each in members]), precisions.astype(np.float32), np.inf)


def of_clusters(steps: np.ndarray, components: int, seed: int) -> Mixture:
    """By k-means. A cluster of a few windows is left out: they would make themselves normal."""
    from scipy.cluster.vq import kmeans, vq

    x = steps.astype(np.float32)
    centres, _ = kmeans(x, max(1, min(components, len(x) // (2 * FEWEST_MEMBERS))), 3, 1e-2, seed=seed)
    group = vq(x, centres)[0]
    kept = np.bincount(group)[group] >= min(FEWEST_MEMBERS, np.bincount(group).max())
    return of_groups(steps[kept], group[kept], CLUSTER_POOLING)
