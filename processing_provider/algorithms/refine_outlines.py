from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from shapely.geometry import MultiPolygon

from ...i18n import tr
from ...jobs.methods.refine import METHODS, SQUARING, Refinement, refine_outlines
from ..algorithm import Algorithm
from ..call import Call
from ..parameters import Parameter, advanced, choice, number, polygon_output, polygons, raster
from ..scene_parameters import area_parameters, execution, execution_parameters, open_scene, reading_parameters

IMAGES = ("IMAGE", "BEFORE")


class RefineOutlines(Algorithm):
    repeated_table = "INPUT"

    def name(self) -> str:
        return "refineoutlines"

    def displayName(self) -> str:
        return tr("Refine outlines")

    def shortHelpString(self) -> str:
        return tr(
            "Redraws the outlines of any layer of buildings, and keeps its attributes.\n"
            "Squaring makes walls straight and square, and needs no image. The graph cut moves each outline to where "
            "the colour of its roof ends. Edge verification moves each wall onto the best straight line near it; it "
            "needs scikit-learn, and learns from the layer itself unless you give examples.\n"
            'A building whose "status" is demolished is refined on the earlier image. Without an earlier image, and '
            "wherever the image has no data, outlines stay as they are."
        )

    def declare(self) -> Iterator[Parameter]:
        yield polygons("INPUT", tr("Buildings"))
        yield choice("METHOD", tr("Method"), [tr("Squaring"), tr("Graph cut"), tr("Edge verification")])
        yield raster("IMAGE", tr("Image (the later one, for a layer of changes)"), optional=True)
        yield raster("BEFORE", tr("Earlier image, for demolished buildings"), optional=True)
        yield number("LARGEST_MOVE", tr("Furthest that a wall may move, in metres"), Refinement.largest_move_m, 0.5, 10)
        yield from area_parameters()
        yield from advanced(polygons("TRAINING", tr("Example roofs, for edge verification"), optional=True))
        yield from (one for one in reading_parameters(IMAGES) if one.name() != "LARGEST_SHIFT")
        yield from execution_parameters()
        yield polygon_output("OUTPUT", tr("Refined buildings"))

    def execute(self, call: Call) -> dict[str, Any]:
        refinement = Refinement(METHODS[call.choice("METHOD")], call.number("LARGEST_MOVE"), call.integer("SEED"))
        # Each outline lies on its own image, so the images are opened separately and not aligned.
        later, earlier = (
            open_scene(call, [image]) if call.has(image) and refinement.method != SQUARING else None for image in IMAGES
        )
        layer = call.layer("INPUT")
        training = call.optional_layer("TRAINING")
        rows = refine_outlines(layer, refinement, later, earlier, training, call.areas(), execution(call), call.monitor)
        multipart = any(isinstance(row.shape, MultiPolygon) for row in rows)
        return call.write("OUTPUT", layer.crs, {}, rows, multipart)
