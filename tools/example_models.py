"""Builds the graphical models in `resources/models`. Run it with the oldest QGIS that we support."""

from __future__ import annotations

from pathlib import Path

from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource as Source,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF

from ..processing_provider.parameters import Parameter, number, polygons, raster
from ..processing_provider.provider import Provider

FOLDER = Path(__file__).resolve().parents[1] / "resources" / "models"
INTERSECTS = 0  # among the predicates of "Extract by location"
DISJOINT = 2
given = Source.fromModelParameter
fixed = Source.fromStaticValue


def output_of(step: str) -> Source:
    return Source.fromChildOutput(step, "OUTPUT")


def _model(name: str, summary: str, inputs: list[Parameter]) -> QgsProcessingModelAlgorithm:
    model = QgsProcessingModelAlgorithm(name, "Building Change")
    model.setHelpContent({"ALG_DESC": summary})
    for index, definition in enumerate(inputs):
        box = QgsProcessingModelParameter(definition.name())
        box.setPosition(QPointF(140, 60 + 110 * index))
        model.addModelParameter(definition, box)
    return model


def _add(model: QgsProcessingModelAlgorithm, step: str, algorithm: str, result: str = "", **sources: Source) -> None:
    """Adds a step below the others. `result` makes its OUTPUT one of the model's."""
    child = QgsProcessingModelChildAlgorithm(algorithm)
    height = 60 + 110 * len(model.childAlgorithms())
    child.setChildId(step)
    child.setDescription(step.replace("_", " ").capitalize())
    child.setPosition(QPointF(480, height))
    # The modeler calls a step invalid if it leaves out a required parameter, even one that has a default.
    for definition in child.algorithm().parameterDefinitions():
        if not definition.isDestination():
            child.addParameterSources(
                definition.name(), [sources.get(definition.name(), fixed(definition.defaultValue()))]
            )
    if result:
        output = QgsProcessingModelOutput(result, result)
        output.setChildOutputName("OUTPUT")
        output.setPosition(QPointF(780, height + 40))
        child.setModelOutputs({result: output})
    model.addChildAlgorithm(child)


def changes_by_district() -> QgsProcessingModelAlgorithm:
    model = _model(
        "Changes by district",
        "Calibrates, detects, keeps the confident changes, and gives each district their number and area.",
        [
            raster("BEFORE", "Earlier image"),
            raster("AFTER", "Later image"),
            polygons("TRAINING", "Example roofs"),
            number("CONFIDENCE", "Minimum confidence", 0.6, 0, 1),
            polygons("DISTRICTS", "Districts"),
        ],
    )
    images = {"BEFORE": given("BEFORE"), "AFTER": given("AFTER")}
    _add(model, "calibrate", "buildingchange:calibrate", **images, TRAINING=given("TRAINING"))
    _add(model, "detect", "buildingchange:detectchanges", **images, MODEL=output_of("calibrate"))
    confident = Source.fromExpression("'status <> ''unchanged'' AND confidence >= ' || @CONFIDENCE")
    _add(
        model,
        "keep_confident_changes",
        "native:extractbyexpression",
        "Changes",
        INPUT=output_of("detect"),
        EXPRESSION=confident,
    )
    _add(model, "mark_each_with_a_point", "native:pointonsurface", INPUT=output_of("keep_confident_changes"))
    points = {"POINTS": output_of("mark_each_with_a_point")}
    _add(
        model,
        "count_by_district",
        "native:countpointsinpolygon",
        POLYGONS=given("DISTRICTS"),
        **points,
        FIELD=fixed("changes"),
    )
    summed = {"POLYGONS": output_of("count_by_district"), "WEIGHT": fixed("area_m2"), "FIELD": fixed("changed_m2")}
    _add(model, "sum_by_district", "native:countpointsinpolygon", "Totals", **points, **summed)
    return model


def database_update() -> QgsProcessingModelAlgorithm:
    model = _model(
        "Buildings to add to a database",
        "Checks a database against an image, refines the outlines of the buildings that it lacks, "
        "and exports those in its CRS.",
        [
            raster("IMAGE", "Image"),
            polygons("DATABASE", "Building database"),
            raster("DSM", "Surface model", optional=True),
        ],
    )
    _add(
        model,
        "check",
        "buildingchange:verifydatabase",
        "Checked",
        IMAGE=given("IMAGE"),
        DATABASE=given("DATABASE"),
        DSM=given("DSM"),
    )
    _add(model, "keep_new", "native:extractbyexpression", INPUT=output_of("check"), EXPRESSION=fixed("status = 'new'"))
    _add(model, "refine", "buildingchange:refineoutlines", INPUT=output_of("keep_new"))
    _add(model, "export", "native:reprojectlayer", "Additions", INPUT=output_of("refine"), TARGET_CRS=given("DATABASE"))
    return model


def built_without_permit() -> QgsProcessingModelAlgorithm:
    model = _model(
        "Built without a permit",
        "Detects changes, and keeps the new and the enlarged buildings that lie in no polygon of a permits layer. "
        "A building counts as lying in a polygon if a point in its middle does.",
        [
            raster("BEFORE", "Earlier image"),
            raster("AFTER", "Later image"),
            polygons("PERMITS", "Permits"),
            polygons("FOOTPRINTS", "Known footprints", optional=True),
            number("GAIN", "Minimum gain in square metres", 20, 0, 100_000),
        ],
    )
    inputs = {name: given(name) for name in ("BEFORE", "AFTER", "FOOTPRINTS")}
    _add(model, "detect", "buildingchange:detectchanges", **inputs)
    grown = Source.fromExpression("'status IN (''new'', ''modified'') AND gained_m2 - lost_m2 >= ' || @GAIN")
    _add(model, "keep_new_and_enlarged", "native:extractbyexpression", INPUT=output_of("detect"), EXPRESSION=grown)
    built = output_of("keep_new_and_enlarged")
    # A whole outline would touch the neighbour's permit, since roofs overhang and lean.
    _add(model, "mark_each_with_a_point", "native:pointonsurface", INPUT=built)
    _add(
        model,
        "keep_points_outside_permits",
        "native:extractbylocation",
        INPUT=output_of("mark_each_with_a_point"),
        PREDICATE=fixed([DISJOINT]),
        INTERSECT=given("PERMITS"),
    )
    _add(
        model,
        "take_their_buildings",
        "native:extractbylocation",
        "Without a permit",
        INPUT=built,
        PREDICATE=fixed([INTERSECTS]),
        INTERSECT=output_of("keep_points_outside_permits"),
    )
    return model


def main() -> None:
    application = QgsApplication([], False)
    providers = [Provider(), QgsNativeAlgorithms()]
    application.initQgis()
    for provider in providers:
        application.processingRegistry().addProvider(provider)
    FOLDER.mkdir(exist_ok=True)
    for build in (changes_by_district, database_update, built_without_permit):
        if not build().toFile(str(FOLDER / f"{build.__name__}.model3")):
            raise RuntimeError(f"{build.__name__} could not be written")
    application.exitQgis()


if __name__ == "__main__":
    main()
