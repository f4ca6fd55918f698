"""The toolbox group and the search tags of each algorithm."""

from __future__ import annotations

from ..i18n import tr

DETECTION = "detection"
OTHER_METHODS = "othermethods"
OFFICE = "office"
HEIGHTS = "heights"
TESTING = "testing"


def group_name(group_id: str) -> str:
    names = {
        DETECTION: tr("Buildings and changes"),
        OFFICE: tr("Tiles, reviews and parcels"),
        OTHER_METHODS: tr("Other methods"),
        HEIGHTS: tr("Heights"),
        TESTING: tr("Trying and checking"),
    }
    return names[group_id]


def group_and_tags(algorithm: str) -> tuple[str, list[str]]:
    entries = {
        "detectchanges": (DETECTION, tr("change detection,new,demolished,construction,damage,compare,orthophoto")),
        "detectbuildings": (DETECTION, tr("extract,segmentation,roof,house,digitize,orthophoto")),
        "detecthistory": (DETECTION, tr("time series,archive,age,year of construction,temporal,growth")),
        "calibrate": (DETECTION, tr("train,learn,model,examples,tune")),
        "verifydatabase": (DETECTION, tr("cadastre,register,update,verify,missing,demolished")),
        "mosaictiles": (OFFICE, tr("mosaic,folder,tiles,VRT,merge")),
        "splitreview": (OFFICE, tr("review,share,team,package,divide")),
        "mergereviews": (OFFICE, tr("review,share,team,package,conflict")),
        "summarisebyparcel": (OFFICE, tr("parcel,cadastre,tax,total,summarize")),
        "handover": (OFFICE, tr("report,spreadsheet,atlas,PDF,parcel,permit")),
        "updateregister": (OFFICE, tr("cadastre,register,database,update,change log")),
        "detectbyfusion": (OTHER_METHODS, tr("extract,segmentation,graph cut,classifier")),
        "detectbyedges": (OTHER_METHODS, tr("extract,rectangles,lines,shadow")),
        "refineoutlines": (OTHER_METHODS, tr("regularize,orthogonalize,square,simplify,snap")),
        "detectheightchanges": (HEIGHTS, tr("change detection,DSM,lidar,storey,volume,surface model")),
        "heightaboveground": (HEIGHTS, tr("nDSM,DSM,DTM,normalize,elevation,lidar")),
        "stereodisparity": (HEIGHTS, tr("stereo,matching,parallax,photogrammetry,elevation")),
        "evidencemaps": (TESTING, tr("probability,features,explain,diagnose")),
        "score": (TESTING, tr("accuracy,precision,recall,validate,ground truth")),
        "sampletown": (TESTING, tr("demo,example,sample data,tutorial")),
    }
    group_id, tags = entries[algorithm]
    return group_id, [*tr("building,footprint").split(","), *tags.split(",")]
