from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...i18n import tr
from ...jobs.calibration.training import AFTER, BEFORE
from ...jobs.findings import BUILDING_FIELDS, building_rows
from ...jobs.methods.bottom_up import Options
from ...jobs.methods.edges import EdgeVerification
from ...jobs.methods.fusion import BOTTOM_UP, TOP_DOWN, Fusion
from ...jobs.model import CLASSIC, EVIDENCE
from ...jobs.scene import Scene
from ...jobs.tiles.tiling import Findings
from ..algorithm import Algorithm
from ..call import Call
from ..model_parameters import sun_parameters, training_parameter
from ..parameters import Parameter, advanced, choice, compared_output, number, polygon_output, raster, raster_output
from ..scene_parameters import (
    SINGLE,
    area_parameters,
    execution,
    execution_parameters,
    image_parameters,
    open_scene,
    reading_parameters,
    write_compared,
)

MAPS = {"BOTTOM_UP": BOTTOM_UP, "TOP_DOWN": TOP_DOWN}


def _inputs(*own: Parameter) -> Iterator[Parameter]:
    evidence = [tr("Learned roofs"), tr("Classic (a support vector machine on the bands)")]
    yield from image_parameters(SINGLE)
    yield training_parameter()
    yield from area_parameters()
    yield choice("EVIDENCE", tr("Evidence"), evidence, EVIDENCE.index(CLASSIC))
    yield number("SENSITIVITY", tr("Sensitivity, from 0 (fewer, surer) to 1 (more)"), 0.5, 0, 1)
    yield from advanced(
        *own,
        number("MIN_AREA", tr("Smallest building in square metres"), 20, 0, 100_000),
        choice("DATE", tr("Date of the examples to use"), [tr("After"), tr("Before")]),
        raster("ROOFS", tr("Roof probability from another tool"), optional=True),
    )
    yield from reading_parameters(SINGLE) + execution_parameters()


def _options(call: Call) -> Options:
    return Options(
        evidence=EVIDENCE[call.choice("EVIDENCE")],
        sensitivity=call.number("SENSITIVITY"),
        least_area_m2=call.number("MIN_AREA"),
        date=(AFTER, BEFORE)[call.choice("DATE")],
        sun_azimuth=call.optional_number("SUN"),
        seed=call.integer("SEED"),
    )


def _written(call: Call, scene: Scene, findings: Findings) -> dict[str, str]:
    results = call.write("OUTPUT", scene.crs, BUILDING_FIELDS, building_rows(findings, scene))
    return results | write_compared(call, scene.crs, findings.compared())


class DetectByFusion(Algorithm):
    def name(self) -> str:
        return "detectbyfusion"

    def displayName(self) -> str:
        return tr("Detect buildings by fusion")

    def shortHelpString(self) -> str:
        return tr(
            "Outlines the buildings in one image from about eight example roofs. A classifier of colours says which "
            "pixels look like roof (bottom-up), 24 searches for rectangles say where buildings stand (top-down), and "
            "a graph cut joins the two. Both maps can be saved.\n"
            "It follows outlines of any shape, but may join close neighbours. Include each colour of roof in the "
            "examples. It needs scikit-image and scikit-learn."
        )

    def declare(self) -> Iterator[Parameter]:
        yield from _inputs()
        yield polygon_output("OUTPUT", tr("Buildings"))
        yield raster_output("BOTTOM_UP", tr("Bottom-up probability"), optional=True, by_default=False)
        yield raster_output("TOP_DOWN", tr("Top-down probability"), optional=True, by_default=False)
        yield compared_output()

    def execute(self, call: Call) -> dict[str, Any]:
        scene = open_scene(call, SINGLE)
        where = execution(call)
        monitor = call.monitor
        training = call.layer("TRAINING")
        fusion = Fusion.learn(scene, training, _options(call), where.workers, monitor.part(0, 0.2))
        maps = {name: call.output_path(name) for name in MAPS if call.has(name)}
        detected = 0.6 if "TOP_DOWN" in maps else 0.95
        with fusion.detect(where, monitor.part(0.2, detected)) as findings:
            fusion.write_maps({MAPS[name]: path for name, path in maps.items()}, where, monitor.part(detected, 1))
            return _written(call, scene, findings) | maps


class DetectByEdges(Algorithm):
    def name(self) -> str:
        return "detectbyedges"

    def displayName(self) -> str:
        return tr("Detect buildings by edge verification")

    def shortHelpString(self) -> str:
        return tr(
            "Outlines the buildings in one image from about eight example roofs. It builds rectangles from the "
            "straight lines around each likely region, then chooses each side in turn by shadow, by similarity to "
            "the rest of the roof and by the surroundings. Rectangles that share a roof are joined.\n"
            "It suits rectangular buildings that stand close together. Draw the examples tightly, since their sides "
            "teach it what a side looks like. It needs scikit-image and scikit-learn."
        )

    def declare(self) -> Iterator[Parameter]:
        yield from _inputs(*sun_parameters(SINGLE))
        yield polygon_output("OUTPUT", tr("Buildings"))
        yield compared_output()

    def execute(self, call: Call) -> dict[str, Any]:
        scene = open_scene(call, SINGLE)
        where = execution(call)
        monitor = call.monitor
        training = call.layer("TRAINING")
        method = EdgeVerification.learn(scene, training, _options(call), where.workers, monitor.part(0, 0.3))
        with method.detect(where, monitor.part(0.3, 1)) as findings:
            return _written(call, scene, findings)
