"""Boosted trees of depth 4 with logistic loss. scikit-learn trains them, and they are kept as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import logistic
from ..optional import require
from .constants import BOOSTING_RATE, MIN_LEAF_SAMPLES, TREE_COUNT, TREE_DEPTH


@dataclass(frozen=True)
class BoostedTrees:
    """Each array is (trees, nodes). Both children of a leaf are the leaf itself."""

    feature: np.ndarray
    threshold: np.ndarray
    lower: np.ndarray
    higher: np.ndarray
    value: np.ndarray

    @classmethod
    def fit(cls, samples: np.ndarray, labels: np.ndarray, seed: int = 0) -> BoostedTrees:
        """Trains on (n, features) samples and (n,) boolean labels."""
        model = require("sklearn.ensemble").GradientBoostingClassifier(
            n_estimators=TREE_COUNT,
            learning_rate=BOOSTING_RATE,
            max_depth=TREE_DEPTH,
            min_samples_leaf=MIN_LEAF_SAMPLES,
            max_features=0.4,
            subsample=0.5,
            init="zero",
            random_state=seed,
        )
        table = np.zeros((5, TREE_COUNT, 2 ** (TREE_DEPTH + 1)))
        for index, stage in enumerate(model.fit(samples, labels).estimators_[:, 0]):
            tree = stage.tree_
            leaf = tree.children_left < 0
            nodes = np.arange(tree.node_count)
            table[:, index, : len(nodes)] = [
                np.where(leaf, 0, tree.feature),
                tree.threshold,
                np.where(leaf, nodes, tree.children_left),
                np.where(leaf, nodes, tree.children_right),
                BOOSTING_RATE * tree.value.ravel(),
            ]
        feature, threshold, lower, higher, value = table
        return cls(feature.astype(int), threshold, lower.astype(int), higher.astype(int), value)

    def probability(self, samples: np.ndarray) -> np.ndarray:
        """(n,) probabilities of a true label, for (n, features) samples."""
        samples = samples.astype(np.float32)
        trees = np.arange(len(self.value))
        node = np.zeros((len(samples), len(trees)), int)
        for _ in range(TREE_DEPTH):
            above = np.take_along_axis(samples, self.feature[trees, node], axis=1) > self.threshold[trees, node]
            node = np.where(above, self.higher[trees, node], self.lower[trees, node])
        return logistic(self.value[trees, node].sum(axis=1))
