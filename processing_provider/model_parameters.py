"""The parameters that give or adjust a model, and how they become a `Request`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qgis.core import QgsProcessingParameterFile

from ..engine.rectangles.change import METHODS
from ..geodata.imagery import DateInput
from ..geodata.working_grid import RESOLUTIONS
from ..i18n import tr
from ..jobs.calibration.training import AFTER, BEFORE
from ..jobs.choose_model import Adjustments, change_method_labels
from ..jobs.model import EVIDENCE
from ..jobs.model_file import load_model
from ..jobs.request import Request
from .call import Call
from .parameters import Parameter, advanced, choice, number, polygons, text
from .scene_parameters import SINGLE, execution, label_for, of_image, scene_request


def training_parameter(optional: bool = False) -> Parameter:
    return polygons("TRAINING", tr("Example roofs"), optional)


def footprints_parameter() -> Parameter:
    return polygons("FOOTPRINTS", tr("Register, of the earlier date"), optional=True)


def model_file_parameter() -> Parameter:
    return QgsProcessingParameterFile("MODEL", tr("Model file, in place of examples"), extension="json", optional=True)


def sun_parameters(images: Sequence[str]) -> list[Parameter]:
    label = tr("Sun azimuth in degrees from north (estimated if not set)")
    return [number(of_image("SUN", image), label_for(label, image), None, 0, 360) for image in images]


def sensitivity_parameter() -> Parameter:
    return number("SENSITIVITY", tr("Sensitivity, from 0 (fewer, surer) to 1 (more); 0.5 if not set"), None, 0, 1)


def min_area_parameter() -> Parameter:
    label = tr("Smallest building in square metres; 20 if not set, or 10 on fine imagery")
    return number("MIN_AREA", label, None, 0, 100_000)


def resolution_parameter() -> Parameter:
    return number("RESOLUTION", tr("Metres per working pixel; follows the imagery if not set"), None, *RESOLUTIONS)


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
            resolution_parameter(),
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


def request_of(call: Call, dates: Sequence[DateInput], images: Sequence[str] = ()) -> Request:
    """From those of the shared parameters that the algorithm has. `images` are the names of its image parameters."""
    suns = tuple(call.optional_number(of_image("SUN", image)) for image in images if call.has(image))
    adjustments = Adjustments(
        evidence=EVIDENCE[call.choice("EVIDENCE") if call.has("EVIDENCE") else 0],
        sun_azimuths=suns or (None, None),
        sensitivity=call.optional_number("SENSITIVITY"),
        least_area_m2=call.optional_number("MIN_AREA"),
        shortest_side_m=call.optional_number("MIN_SIDE"),
        longest_side_m=call.optional_number("MAX_SIDE"),
        prototypes=call.text("PROTOTYPES"),
        change_method=METHODS[call.choice("CHANGE_EVIDENCE")] if call.has("CHANGE_EVIDENCE") else None,
        alignment_prior=call.optional_number("ALIGNMENT"),
        paving_prior=call.optional_number("PAVING"),
    )
    return replace(
        scene_request(call, dates),
        training=call.optional_layer("TRAINING"),
        model=load_model(call.input_file("MODEL")) if call.has("MODEL") else None,
        footprints=call.optional_layer("FOOTPRINTS"),
        adjustments=adjustments,
        only_date=(AFTER, BEFORE)[call.choice("DATE")] if images == SINGLE else BEFORE,
        seed=call.integer("SEED"),
        execution=execution(call),
        resolution=call.optional_number("RESOLUTION"),
        terrain=call.optional_raster("DTM"),
    )
