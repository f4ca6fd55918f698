"""What the network is taught about an image: the analyst's examples, and what it is already sure of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..change.evidence import likeness_map
from ..examples import Examples, Patch
from ..geometry.rasterise import polygon_mask, rasterise
from ..image import Image
from ..numerics.arrays import blur, dilate, logistic, logit, upsample

EXAMPLE_WEIGHT = 3.0  # against a pixel that the network labelled itself
RING = 3  # pixels round an example that are not roof
SURE_ROOF, SURE_GROUND = 0.72, 0.4
MISSED_ROOF = 0.9
ALIKE, LENT_SHARE = 0.4, 0.75
# On a date without examples, tuning would drift into seeing roofs in trees and rubble. So the shipped network keeps
# a say there, and a roof that the other date does not bear out has to be surer by this logit.
SHIPPED_BLEND_WEIGHT, DOUBT = 0.5, 1.8


@dataclass
class PseudoLabels:
    layers: np.ndarray  # (rows, columns, 7): red, green, blue, then target and weight for roof and for edge
    examples: np.ndarray  # (n, 2) x and y of places that the analyst has labelled
    roofs: np.ndarray  # (n, 2) of places that are taken to be roof


def _self_labels(roof: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """(4, rows, columns) targets and weights: whole roofs that are sure, and ground far from any doubt."""
    cores, count = ndimage.label(roof * (1 - edge) > 0.4)
    sizes = np.bincount(cores.ravel(), minlength=count + 1)
    is_sure = (np.bincount(cores.ravel(), roof.ravel(), count + 1) > SURE_ROOF * sizes) & (sizes > 40)
    is_sure[0] = False
    smooth, near_sure = blur(roof, 2), dilate(np.take(is_sure, cores), 4)
    # A faint part beside a sure roof may be its shaded wing; calling that ground would eat the roof away.
    ground = ~(dilate(smooth > SURE_GROUND, 2) | near_sure | (dilate(near_sure, 8) & (smooth > 0.03)))
    sharpened, weight = roof**2 / (roof**2 + (1 - roof) ** 2), (near_sure | ground).astype(np.float32)
    return np.array([sharpened * ~ground, weight, edge * ~ground, weight])


def _survey_labels(roof: np.ndarray, examples: Examples) -> np.ndarray:
    """What a survey leaves out is ground, unless the network is very sure that it was missed."""
    unknown = polygon_mask(examples.unsure + examples.buildings, roof.shape) | (blur(roof, 2) > MISSED_ROOF)
    weight = ~dilate(unknown, 2)
    return np.array([np.zeros_like(roof), weight] * 2, np.float32)


def _add_examples(labels: np.ndarray, examples: Examples, roof: np.ndarray) -> None:
    taught = polygon_mask(examples.buildings, roof.shape)
    background = polygon_mask(examples.background, roof.shape) & ~taught
    labels[:, background] = np.array([0, EXAMPLE_WEIGHT, 0, 1])[:, None]
    for polygon in examples.buildings:
        part, inside = rasterise(polygon, roof.shape, 2 * RING)
        if not inside.any():
            continue
        target, weight, edge, edge_weight = labels[(slice(None), *part)]
        seen, depth = roof[part], ndimage.distance_transform_edt(inside)
        # A rectangle round an L-shaped house takes in some garden near its rim. The network may keep its view of that.
        garden = inside & (depth < 0.6 * depth.max()) & (seen < 0.5 * np.percentile(seen[inside], 70))
        neighbour = ~dilate(inside) & (seen > 0.7)
        known = (inside & ~garden) | (dilate(inside, RING) & ~taught[part] & ~neighbour)
        target[known], weight[known] = inside[known], EXAMPLE_WEIGHT
        weight[garden] *= 0.5
        known &= ~dilate(garden, 2)
        edge[known], edge_weight[known] = (dilate(inside) & dilate(~inside))[known], EXAMPLE_WEIGHT


def _pseudo_labels(image: Image, examples: Examples, roof: np.ndarray, edge: np.ndarray) -> PseudoLabels:
    labels = _survey_labels(roof, examples) if examples.is_survey else _self_labels(roof, edge)
    _add_examples(labels, examples, roof)
    labels[1::2] *= image.valid
    places = [polygon.representative_point().coords[0] for polygon in examples.buildings + examples.background]
    roofs = np.argwhere(labels[0, ::8, ::8] * labels[1, ::8, ::8] > 0.8)[:, ::-1] * 8
    return PseudoLabels(np.dstack([image.rgb, *labels]).astype(np.float32), np.reshape(places, (-1, 2)), roofs)


@dataclass(frozen=True)
class PseudoLabeller:
    """What holds the network's own labels of one patch in check, so that its slips do not teach themselves."""

    opinions: Sequence[np.ndarray]  # for each date, roof logits from outside the tuning
    has_examples: Sequence[bool]  # for each date, in any patch
    alike: np.ndarray  # where the dates plainly show the same thing

    @classmethod
    def of(cls, patch: Patch, second_opinions: Sequence[np.ndarray | None]) -> PseudoLabeller:
        """`patch` has the shipped network's maps, which serve for a date without a second opinion."""
        opinions = [logit(image.roof_map) if own is None else own for image, own in zip(patch.images, second_opinions)]
        alike = np.zeros(patch.images[0].shape, bool)
        if len(patch.images) == 2:
            alike = upsample(blur(likeness_map(*patch.images), 4) > ALIKE, alike.shape)
        return cls(opinions, [own is not None for own in second_opinions], alike)

    def pseudo_labels(self, patch: Patch, blend_weight: float) -> list[PseudoLabels]:
        """One set per date, from the latest maps. `blend_weight` is the share of the second opinion in them.

        Where the dates are alike, the one that shows a roof more clearly teaches it to the other.
        """
        maps = []
        for image, opinion, taught in zip(patch.images, self.opinions, self.has_examples):
            share = blend_weight if taught else SHIPPED_BLEND_WEIGHT
            doubt = 0 if taught or not any(self.has_examples) else DOUBT * ~self.alike
            maps.append(
                np.array(
                    [logistic((1 - share) * logit(image.roof_map) + share * opinion - doubt), image.edge_map],
                    np.float32,
                )
            )
        if len(maps) == 2:
            first_is_clearer = blur(maps[0][0] - maps[1][0], 8) > 0
            towards_first = LENT_SHARE * self.alike * (maps[0] - maps[1])
            maps = [maps[0] - towards_first * ~first_is_clearer, maps[1] + towards_first * first_is_clearer]
        return [
            _pseudo_labels(image, examples, *pair) for image, examples, pair in zip(patch.images, patch.examples, maps)
        ]
