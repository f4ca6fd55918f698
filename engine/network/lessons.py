"""What the network is taught about an image: the analyst's examples, and what it is already sure of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import blur, enlarge, grow, logistic
from ..change import likeness_map
from ..examples import Examples, Patch, polygon_mask, rasterise
from ..image import Image

K = dict(
    ew=3.0,
    hi=0.6,
    lo=0.1,
    alike=0.4,
    co=1,
    ring=3,
    obj=0.62,
    keep=0.25,
    edge=1.0,
    mlp=(0.5, 0.5, 0.5),
    clip=4,
    pos=(1, 1, 1),
    bias=0.0,
)


@dataclass
class Lesson:
    layers: np.ndarray  # (rows, columns, 7): red, green, blue, then target and weight for roof and for edge
    examples: np.ndarray  # (n, 2) x and y of places that the analyst has labelled
    roofs: np.ndarray  # (n, 2) of places that are taken to be roof


def _rim(mask: np.ndarray) -> np.ndarray:
    return grow(mask) & grow(~mask)


def _self_labels(roof: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """(4, rows, columns) targets and weights from a prediction: whole roofs that are sure, and ground far from any doubt."""
    cores, count = ndimage.label(roof * (1 - edge) > 0.4)
    sizes = np.bincount(cores.ravel(), minlength=count + 1)
    sure = (np.bincount(cores.ravel(), roof.ravel(), count + 1) > (K["obj"] + 0.1) * sizes) & (sizes > 40)
    sure[0] = False
    near_sure = grow(sure[cores], 4)
    ground = ~grow(blur(roof, 2) > K["lo"] * 2, 2) & ~near_sure
    sharpened = roof**2 / (roof**2 + (1 - roof) ** 2)
    weight = (near_sure * K["now"] + ground).astype(np.float32)
    return np.array([sharpened * ~ground, weight, edge * ~ground, weight])


def _teach_examples(labels: np.ndarray, examples: Examples, roof: np.ndarray) -> None:
    taught = polygon_mask(examples.buildings, roof.shape)
    background = polygon_mask(examples.background, roof.shape) & ~taught
    labels[:, background] = np.array([0, K["ew"], 0, 1])[:, None]
    for polygon in examples.buildings:
        part, inside = rasterise(polygon, roof.shape, 8)
        if not inside.any():
            continue
        target, weight, edge, edge_weight = labels[(slice(None), *part)]
        seen = roof[part]
        ring = grow(inside, K["ring"]) & ~taught[part]
        depth = ndimage.distance_transform_edt(inside)
        # A rectangle round an L-shaped house takes in some garden, near its rim. The network may keep its view of that.
        garden = inside & (depth < 0.6 * depth.max()) & (seen < 0.5 * np.percentile(seen[inside], 70))
        sure = inside & ~garden
        neighbour = ring & ~grow(inside) & (seen > 0.7)
        known = sure | (ring & ~neighbour)
        target[known], weight[known] = inside[known], K["ew"]
        weight[garden] *= 0.5
        edge_known = known & ~grow(garden, 2)
        edge[edge_known], edge_weight[edge_known] = _rim(inside)[edge_known], K["ew"] * K["edge"]


def _lesson(image: Image, examples: Examples, roof: np.ndarray, edge: np.ndarray) -> Lesson:
    labels = _self_labels(roof, edge)
    _teach_examples(labels, examples, roof)
    labels[1::2] *= image.valid
    places = [polygon.representative_point().coords[0] for polygon in examples.buildings + examples.background]
    roofs = np.argwhere(labels[0, ::8, ::8] * labels[1, ::8, ::8] > 0.8)[:, ::-1] * 8
    return Lesson(np.dstack([image.rgb, *labels]).astype(np.float32), np.reshape(places, (-1, 2)), roofs)


def lessons_from(patch: Patch, opinions, number) -> list[Lesson]:
    """One lesson a date, from images that carry the network's maps.

    Where the dates are plainly alike, a roof seen or outlined on one is taught on the other too.
    """
    maps = [(image.roof, image.edge) for image in patch.images if image.roof is not None and image.edge is not None]
    for k, opinion in enumerate(opinions):
        if opinion is not None:
            roof, w = maps[k][0].clip(0.002, 0.998), K["mlp"][number]
            maps[k] = (
                logistic((1 - w) * np.log(roof / (1 - roof)) + w * (opinion + K["bias"]).clip(-K["clip"], K["clip"])),
                maps[k][1],
            )
    K["now"] = K["pos"][number]
    if len(maps) == 2 and K["co"]:
        alike = enlarge(blur(likeness_map(*patch.images), 4) > K["alike"], patch.images[0].shape)
        strength = [blur(roof, 8) for roof, _ in maps]
        for own in (0, 1):
            lend = alike & (strength[1 - own] > strength[own])
            maps[own] = tuple(
                np.where(lend, 0.25 * mine + 0.75 * theirs, mine) for mine, theirs in zip(maps[own], maps[1 - own])
            )
    return [_lesson(image, examples, *pair) for image, examples, pair in zip(patch.images, patch.examples, maps)]
