"""A user's vector layer, copied into memory so that a run does not depend on the layer."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import chain, islice

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..geodata.vectors import Layer
from .compat import SKIP_VALIDITY_CHECKS, make_field
from .layers import plain_layer
from .transforms import ChosenTransform


@dataclass(frozen=True)
class Table:
    name: str
    crs: QgsCoordinateReferenceSystem
    fields: QgsFields
    features: list[QgsFeature]

    @classmethod
    def read(cls, source: QgsProcessingFeatureSource, layer: QgsVectorLayer | None, limit: int | None) -> Table:
        """Reads at most `limit` + 1 features, which shows an excess. Invalid shapes are kept, to be repaired."""
        features = list(islice(source.getFeatures(QgsFeatureRequest(), SKIP_VALIDITY_CHECKS), limit and limit + 1))
        fields = QgsFields(source.fields())
        if _has_hidden_key(layer):
            fields.append(make_field("id", int))
            for feature in features:
                values = [*feature.attributes(), feature.id()]
                feature.setFields(fields)
                feature.setAttributes(values)
        return cls(source.sourceName(), source.sourceCrs(), fields, features)

    def on_image(self, system: QgsCoordinateReferenceSystem, context: QgsProcessingContext) -> Table:
        """In an image's CRS, if the user chose a datum transformation to that. Jobs know only the usual ones."""
        return self.moved(ChosenTransform(self.crs, system, context.transformContext(), context.project()), system)

    def moved(self, transform: ChosenTransform, system: QgsCoordinateReferenceSystem) -> Table:
        for feature in self.features if transform else []:
            feature.setGeometry(transform(feature.geometry()))
        return replace(self, crs=system) if transform else self

    def plain(self) -> Layer:
        return plain_layer(self.name, self.crs, self.features)

    def misread_text(self) -> str:
        """The first text with the sign that Qt puts for a byte which it cannot decode; "" if there is none."""
        values = chain(self.fields.names(), (value for feature in self.features for value in feature.attributes()))
        return next((value for value in values if isinstance(value, str) and "\N{REPLACEMENT CHARACTER}" in value), "")

    def dimensions(self) -> tuple[bool, bool]:
        """Whether any shape has Z, and M."""
        kinds = {feature.geometry().wkbType() for feature in self.features}
        return any(map(QgsWkbTypes.hasZ, kinds)), any(map(QgsWkbTypes.hasM, kinds))


def _has_hidden_key(layer: QgsVectorLayer | None) -> bool:
    """The numeric "id" of a GeoJSON feature is not a field in QGIS."""
    if layer is None or layer.storageType() != "GeoJSON" or layer.fields().lookupField("id") >= 0:
        return False
    ids = sorted(layer.dataProvider().allFeatureIds())
    return not layer.subsetString() and ids != list(range(len(ids)))
