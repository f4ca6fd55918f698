"""The baseline that births and deaths are measured against: connected components of the same maps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from shapely import affinity

from ...engine.buildings.status import DEMOLISHED, NEW, UNCHANGED
from ...engine.change.joint_roofs import head_threshold
from ...engine.features.roof import roof_body
from ...engine.image import Image
from ...engine.numerics.arrays import dilate
from ...engine.outlines.polygonisation import square_outline
from ...engine.outlines.roof_parts import BODY_LEVEL, RIM_WIDTH, ROOF_LEVEL
from ...jobs.findings import Finding
from ...jobs.view import View


def _blobs(image: Image, min_area: float) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
    labels = ndimage.label(roof_body(image.roof_map, image.edge_map) > BODY_LEVEL)[0]
    for _ in range(RIM_WIDTH):
        np.copyto(labels, dilate(labels), where=(image.roof_map > ROOF_LEVEL) & (labels == 0))
    for label, part in enumerate(ndimage.find_objects(labels), 1):
        if part is not None and (inside := labels[part] == label).sum() >= min_area:
            yield part, inside


def components(view: View, min_area: float) -> Iterator[Finding]:
    """A blob has changed if the change head finds change, and its own date shows more roof than the other."""
    before, after = view.images[0], view.images[-1]
    threshold = head_threshold(before, after)
    for image in view.images:
        other = before if image is after else after
        for part, inside in _blobs(image, min_area):
            has_changed = after.change is not None and after.change[part][inside].mean() > threshold
            is_clearer = (image.roof_map[part] - other.roof_map[part])[inside].mean() > 0
            outline = affinity.translate(square_outline(inside), part[1].start, part[0].start)
            if outline.is_empty:
                continue
            if image is after and (is_clearer or not has_changed):
                yield Finding(outline, {"status": NEW if has_changed else UNCHANGED})
            elif has_changed and is_clearer:
                shift = view.shift.of(outline)
                yield Finding(affinity.translate(outline, shift.real, shift.imag), {"status": DEMOLISHED})
