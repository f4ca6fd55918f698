"""Boosted trees of depth 4 with logistic loss. scikit-learn grows them, and they are kept as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import logistic
from ..optional import require

DEPTH, TREES, RATE = 4, 60, 0.12
LEAST_LEAF = 15


@dataclass(frozen=True)
class BoostedTrees:
    """Each array is (trees, nodes). A leaf leads to itself."""

    feature: np.ndarray
    threshold: np.ndarray
    lower: np.ndarray
    higher: np.ndarray
    value: np.ndarray

    @classmethod
    def fit(cls, samples: np.ndarray, labels: np.ndarray, seed: int = 0) -> BoostedTrees:
        model = require("sklearn.ensemble").GradientBoostingClassifier(
            n_estimators=TREES,
            learning_rate=RATE,
            max_depth=DEPTH,
            min_samples_leaf=LEAST_LEAF,
            max_features=0.4,
            subsample=0.5,
            init="zero",
            random_state=seed,
        )
        table = np.zeros((5, TREES, 2 ** (DEPTH + 1)))
        for index, stage in enumerate(model.fit(samples, labels).estimators_[:, 0]):
            tree = stage.tree_
            leaf, nodes = tree.children_left < 0, np.arange(tree.node_count)
            table[:, index, : len(nodes)] = [
                np.where(leaf, 0, tree.feature),
                tree.threshold,
                np.where(leaf, nodes, tree.children_left),
                np.where(leaf, nodes, tree.children_right),
                RATE * tree.value.ravel(),
            ]
        feature, threshold, lower, higher, value = table
        return cls(feature.astype(int), threshold, lower.astype(int), higher.astype(int), value)

    def probability(self, samples: np.ndarray) -> np.ndarray:
        samples, trees = samples.astype(np.float32), np.arange(len(self.value))
        node = np.zeros((len(samples), len(trees)), int)
        for _ in range(DEPTH):
            above = np.take_along_axis(samples, self.feature[trees, node], axis=1) > self.threshold[trees, node]
            node = np.where(above, self.higher[trees, node], self.lower[trees, node])
        return logistic(self.value[trees, node].sum(axis=1))
