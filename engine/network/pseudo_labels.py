"""The labels for fine-tuning: the analyst's examples, and the network's own confident predictions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..examples import Examples, Patch
from ..geometry.rasterise import polygon_mask, rasterise
from ..image import Image
from ..numerics.arrays import blur, dilate, logistic, logit, upsample
from ..rectangles.change import similarity_map
from .constants import (
    CLEARER_DATE_WEIGHT,
    EXAMPLE_RING_WIDTH,
    EXAMPLE_WEIGHT,
    KEPT_HALL_AREAS,
    KEPT_HALL_ROOFS,
    MISSED_ROOF,
    MISTAKE_LEVEL,
    PAIR_SEAM_GAIN,
    SHIPPED_BLEND_WEIGHT,
    SURE_CHANGE,
    SURE_ROOF_DIFFERENCE,
    SURVEYED_SHARES,
    UNCHANGED_LIKENESS,
    UNCONFIRMED_ROOF_PENALTY,
)
from .example_offset import moved, remaining_offset
from .roof_parts import roof_parts
from .self_labels import self_labels


@dataclass
class PseudoLabels:
    """One image with its training targets, from 0 to 1, and their loss weights."""

    layers: np.ndarray  # (rows, columns, 7): red, green, blue, then target and weight for roof and for edge
    examples: np.ndarray  # (n, 2) x and y of places that the analyst has labelled
    roofs: np.ndarray  # (n, 2) x and y of places that are taken to be roof
    sites: np.ndarray  # (n, 2) x and y of empty sites: ground where the other date has a building
    mistakes: np.ndarray  # (n, 2) x and y of places where the image's roof map contradicts the labels


def _survey_labels(roof: np.ndarray, examples: Examples) -> np.ndarray:
    """What a survey omits is ground. Where the network is very confident of a roof, only a full survey decides."""
    listed = dilate(polygon_mask(examples.unsure + examples.buildings, roof.shape), 2)
    sure = blur(roof, 2) > MISSED_ROOF
    surveyed_share = (sure & listed).sum() / max(sure.sum(), 1)
    weight = np.where(dilate(sure, 2), np.interp(surveyed_share, SURVEYED_SHARES, (0, 1)), 1) * ~listed
    return np.array([np.zeros_like(roof), weight] * 2, np.float32)


def _add_examples(labels: np.ndarray, examples: Examples, roof: np.ndarray) -> None:
    on_examples = polygon_mask(examples.buildings, roof.shape)
    background = polygon_mask(examples.background, roof.shape) & ~on_examples
    labels[:, background] = np.array([0, EXAMPLE_WEIGHT, 0, 1])[:, None]
    for polygon in examples.buildings:
        part, inside = rasterise(polygon, roof.shape, 2 * EXAMPLE_RING_WIDTH)
        if not inside.any():
            continue
        target, weight, edge, edge_weight = labels[(slice(None), *part)]
        predicted = roof[part]
        depth = ndimage.distance_transform_edt(inside)
        # A rectangle around an L-shaped house includes some garden. The network's own labels are kept there.
        garden = inside & (depth < 0.6 * depth.max()) & (predicted < 0.5 * np.percentile(predicted[inside], 70))
        neighbour = ~dilate(inside) & (predicted > 0.7)
        known = (inside & ~garden) | (dilate(inside, EXAMPLE_RING_WIDTH) & ~on_examples[part] & ~neighbour)
        target[known] = inside[known]
        weight[known] = EXAMPLE_WEIGHT
        weight[garden] *= 0.5
        known &= ~dilate(garden, 2)
        edge[known] = (dilate(inside) & dilate(~inside))[known]
        edge_weight[known] = EXAMPLE_WEIGHT


def _spots(mask: np.ndarray) -> np.ndarray:
    """(n, 2) x and y of a sparse sample of a mask."""
    return np.argwhere(mask[::8, ::8])[:, ::-1] * 8


def _pseudo_labels(
    image: Image, examples: Examples, emptied: np.ndarray, roof: np.ndarray, edge: np.ndarray, seam_gain: float
) -> PseudoLabels:
    labels = _survey_labels(roof, examples) if examples.is_survey else self_labels(roof, edge, seam_gain)
    _add_examples(labels, examples, roof)
    labels[1::2] *= image.valid
    places = [polygon.representative_point().coords[0] for polygon in examples.buildings + examples.background]
    target, weight = labels[:2]
    # A roof that a survey omits may be the very building that is looked for, so it is no mistake.
    errors = np.maximum(target - image.roof_map, 0) if examples.is_survey else np.abs(target - image.roof_map)
    return PseudoLabels(
        np.dstack([image.rgb, *labels]).astype(np.float32),
        np.reshape(places, (-1, 2)),
        _spots(target * weight > 0.8),
        _spots(emptied & (target == 0) & (weight > 0)),
        _spots(blur(errors * (weight > 0), 3) > MISTAKE_LEVEL),
    )


def _with_halls(opinion: np.ndarray, image: Image) -> np.ndarray:
    """A second opinion that does not overrule the network on a clear, large roof.

    Examples of houses say nothing about the material of a hall.
    """
    parts = roof_parts(image.roof_map, image.edge_map)
    areas = np.maximum(np.bincount(parts.ravel()), 1)
    clarity = np.interp(np.bincount(parts.ravel(), image.roof_map.ravel()) / areas, KEPT_HALL_ROOFS, (0, 1))
    shares = (clarity * np.interp(areas, KEPT_HALL_AREAS, (0, 1))).astype(np.float32)
    shares[0] = 0
    return opinion + np.take(shares, parts) * np.maximum(logit(image.roof_map) - opinion, 0)


@dataclass(frozen=True)
class PseudoLabeller:
    """Corrects the network's own labels of one patch, so that tuning does not reinforce its mistakes."""

    opinions: Sequence[np.ndarray]  # for each date, (rows, columns) roof logits that tuning does not change
    has_examples: Sequence[bool]  # for each date, in any patch
    alike: np.ndarray  # (rows, columns) mask of where the dates clearly show the same thing
    one_sided: Sequence[np.ndarray]  # for each date, the mask of the sure changes that are a building on it alone
    shipped_roofs: Sequence[np.ndarray]  # for each date, the (rows, columns) roof map before tuning
    offset: complex  # pixels from those roofs to the examples

    @classmethod
    def of(cls, patch: Patch, second_opinions: Sequence[np.ndarray | None], offset: complex = 0j) -> PseudoLabeller:
        """`second_opinions` has (rows, columns) roof logits for each date, or None.

        For a date with None, the shipped network's roof map is used, which `patch` must have.
        """
        opinions = [
            logit(image.roof_map) if own is None else _with_halls(own, image)
            for image, own in zip(patch.images, second_opinions)
        ]
        alike = np.zeros(patch.images[0].shape, bool)
        if len(patch.images) == 2:
            alike = upsample(blur(similarity_map(*patch.images), 4) > UNCHANGED_LIKENESS, alike.shape)
        change = patch.images[-1].change
        changed = np.zeros_like(alike) if change is None else change > SURE_CHANGE
        roofs = [image.roof_map for image in patch.images]
        return cls(
            opinions,
            [own is not None for own in second_opinions],
            alike & ~changed,
            [changed & (blur(own - other, 4) > SURE_ROOF_DIFFERENCE) for own, other in zip(roofs, roofs[::-1])],
            roofs,
            offset,
        )

    @classmethod
    def without_examples(cls, patch: Patch, gains: Sequence[np.ndarray]) -> PseudoLabeller:
        """`gains` has (rows, columns) log odds for each date, which raise the shipped network's roof map."""
        plain = cls.of(patch, [None] * len(patch.images))
        return replace(plain, opinions=[opinion + gain for opinion, gain in zip(plain.opinions, gains)])

    def pseudo_labels(self, patch: Patch, opinion_weight: float, shipped_weight: float = 0.0) -> list[PseudoLabels]:
        """One set per date, from the latest maps. The blend weights are those of a `Round`.

        Where the dates are alike, the one that shows a roof more clearly also provides labels for the other.
        """
        maps = []
        for image, opinion, has_examples, own in zip(patch.images, self.opinions, self.has_examples, self.one_sided):
            share = opinion_weight if has_examples else SHIPPED_BLEND_WEIGHT
            confirmed = self.alike | own
            penalty = 0 if has_examples or not any(self.has_examples) else UNCONFIRMED_ROOF_PENALTY * ~confirmed
            maps.append(
                np.array(
                    [logistic((1 - share) * logit(image.roof_map) + share * opinion - penalty), image.edge_map],
                    np.float32,
                )
            )
        if len(maps) == 2:
            first_is_clearer = blur(maps[0][0] - maps[1][0], 8) > 0
            towards_first = CLEARER_DATE_WEIGHT * self.alike * (maps[0] - maps[1])
            maps = [maps[0] - towards_first * ~first_is_clearer, maps[1] + towards_first * first_is_clearer]
        if self.offset:
            maps = [
                moved(own, remaining_offset(own[0], roof, self.offset)) for own, roof in zip(maps, self.shipped_roofs)
            ]
        for (roof, _), shipped, has_examples in zip(maps, self.shipped_roofs, self.has_examples):
            if has_examples:
                roof += shipped_weight * (moved(shipped, self.offset) - roof)
        return [
            _pseudo_labels(image, examples, emptied, roof, edge, PAIR_SEAM_GAIN if len(maps) == 2 else 1)
            for image, examples, emptied, (roof, edge) in zip(patch.images, patch.examples, self.one_sided[::-1], maps)
        ]
