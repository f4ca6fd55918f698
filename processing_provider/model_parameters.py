"""The parameters that give or adjust a model, and how they become a `Model`."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsProcessingParameterFile

from ..engine.change.evidence import METHODS
from ..geodata.vectors import Layer
from ..i18n import tr
from ..jobs.calibration.training import AFTER, BEFORE
from ..jobs.choose_model import Adjustments, change_method_labels, choose_model
from ..jobs.database.footprints import Footprints
from ..jobs.model import EVIDENCE, Model
from ..jobs.model_file import load_model
from ..jobs.monitor import Monitor
from ..jobs.scene import Scene
from .call import Call
from .parameters import Parameter, advanced, choice, number, polygons, text
from .scene_parameters import SINGLE, label_for, of_image


def training_parameter(optional: bool = False) -> Parameter:
    return polygons("TRAINING", tr("Example roofs"), optional)


def footprints_parameter() -> Parameter:
    return polygons("FOOTPRINTS", tr("Known footprints, of the earlier date"), optional=True)


def model_file_parameter() -> Parameter:
    return QgsProcessingParameterFile("MODEL", tr("Model file, in place of examples"), extension="json", optional=True)


def sun_parameters(images: Sequence[str]) -> list[Parameter]:
    label = tr("Sun azimuth in degrees from north (estimated if not set)")
    return [number(of_image("SUN", image), label_for(label, image), None, 0, 360) for image in images]


def sensitivity_parameter() -> Parameter:
    return number("SENSITIVITY", tr("Sensitivity, from 0 (fewer, surer) to 1 (more); 0.5 if not set"), None, 0, 1)


def min_area_parameter() -> Parameter:
    return number("MIN_AREA", tr("Smallest building in square metres; 20 if not set"), None, 0, 100_000)


def tuning_parameters(images: Sequence[str]) -> list[Parameter]:
    """Parameters that are not set keep the model's value."""
    evidence = choice(
        "EVIDENCE", tr("Evidence"), [tr("Learned roofs"), tr("Classic (edges, shadow, colour, homogeneity)")]
    )
    change = choice("CHANGE_EVIDENCE", tr("Change evidence"), change_method_labels(), None)
    date = choice("DATE", tr("Date of the examples and of the model to use"), [tr("After"), tr("Before")])
    return [
        evidence,
        sensitivity_parameter(),
        *advanced(
            *sun_parameters(images),
            min_area_parameter(),
            number("MIN_SIDE", tr("Shortest side in metres"), None, 0.5, 500),
            number("MAX_SIDE", tr("Longest side in metres"), None, 1, 2000),
            text("PROTOTYPES", tr("Prototypes, such as (gradient AND shadow) OR colour")),
            date if images == SINGLE else change,
        ),
    ]


def prior_parameters() -> list[Parameter]:
    return advanced(
        number("ALIGNMENT", tr("Weight of the alignment prior"), None, 0, 1),
        number("PAVING", tr("Weight of the paving prior"), None, 0, 1),
    )


def placed_footprints(call: Call, scene: Scene) -> tuple[Layer, Footprints] | tuple[None, None]:
    layer = call.optional_layer("FOOTPRINTS")
    return (None, None) if layer is None else (layer, Footprints.place(layer, scene, call.monitor))


def model_of(
    call: Call, scene: Scene, images: Sequence[str], monitor: Monitor, footprints: Footprints | None = None
) -> Model:
    adjustments = Adjustments(
        evidence=EVIDENCE[call.choice("EVIDENCE")],
        sun_azimuths=tuple(call.optional_number(of_image("SUN", image)) for image in images if call.has(image)),
        sensitivity=call.optional_number("SENSITIVITY"),
        least_area_m2=call.optional_number("MIN_AREA"),
        shortest_side_m=call.optional_number("MIN_SIDE"),
        longest_side_m=call.optional_number("MAX_SIDE"),
        prototypes=call.text("PROTOTYPES"),
        change_method=METHODS[call.choice("CHANGE_EVIDENCE")] if call.has("CHANGE_EVIDENCE") else None,
        alignment_prior=call.optional_number("ALIGNMENT"),
        paving_prior=call.optional_number("PAVING"),
    )
    return choose_model(
        scene,
        load_model(call.input_file("MODEL")) if call.has("MODEL") else None,
        call.optional_layer("TRAINING"),
        adjustments,
        only_date=(AFTER, BEFORE)[call.choice("DATE")] if images == SINGLE else BEFORE,
        seed=call.integer("SEED"),
        workers=call.integer("WORKERS"),
        monitor=monitor,
        footprints=footprints,
    )
