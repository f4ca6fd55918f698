"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import ICON
from .algorithms.calibrate import Calibrate
from .algorithms.delivery import HandOver, UpdateRegister
from .algorithms.detect import DetectBuildings, DetectChanges
from .algorithms.evidence_maps import EvidenceMaps
from .algorithms.height_above_ground import HeightAboveGround
from .algorithms.height_changes import DetectHeightChanges
from .algorithms.history import DetectHistory
from .algorithms.mosaic_tiles import MosaicTiles
from .algorithms.other_methods import DetectByEdges, DetectByFusion
from .algorithms.refine_outlines import RefineOutlines
from .algorithms.reviews import MergeReviews, SplitReview
from .algorithms.sample_town import CreateSampleTown
from .algorithms.score import Score
from .algorithms.stereo_disparity import StereoDisparity
from .algorithms.summarise_by_parcel import SummariseByParcel
from .algorithms.verify_database import VerifyDatabase

PROVIDER_ID = "buildingchange"
ALGORITHMS = (
    Calibrate,
    DetectChanges,
    DetectBuildings,
    DetectHistory,
    DetectByFusion,
    DetectByEdges,
    RefineOutlines,
    EvidenceMaps,
    VerifyDatabase,
    DetectHeightChanges,
    HeightAboveGround,
    StereoDisparity,
    MosaicTiles,
    SplitReview,
    MergeReviews,
    SummariseByParcel,
    HandOver,
    UpdateRegister,
    Score,
    CreateSampleTown,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return PROVIDER_ID

    def name(self) -> str:
        return "Building Change"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "vrt"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead."""
        return [("GTiff", "tif"), ("VRT", "vrt")]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
