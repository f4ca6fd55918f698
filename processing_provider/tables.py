"""A user's vector layer, copied into memory so that a run does not depend on the layer."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..geodata.vectors import Layer
from .compat import SKIP_VALIDITY_CHECKS, make_field
from .layers import plain_layer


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

    def plain(self) -> Layer:
        return plain_layer(self.name, self.crs, self.features)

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
