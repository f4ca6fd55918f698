"""The help of each parameter. A name means the same in every algorithm, unless `_own_texts` says otherwise."""

from __future__ import annotations

import re

from ..i18n import tr


def _input_texts() -> dict[str, str]:
    return {
        "BEFORE": tr("The older image: a file, a database raster or a web layer. Pixels of 0.5 m or less are best."),
        "AFTER": tr("The newer image. It may differ from the older in CRS, extent, pixel size and bands."),
        "IMAGE": tr("A file, a database raster or a web layer. Pixels of 0.5 m or less are best."),
        "IMAGES": tr("Two to twenty images of one place. Drag them into order. Each may cover only a part of it."),
        "DATES": tr("One for each image, with the year first. If not set, they are read from the names of the images."),
        "TRAINING": tr("About eight outlines of different kinds of roof, as polygons or closed lines."),
        "FOOTPRINTS": tr(
            "The buildings known at the earlier date, as polygons or closed lines. The layer is only read."
        ),
        "MODEL": tr("A file from Calibrate. The values that you set here override its own."),
        "INPUT": tr("Outlines of buildings, as polygons or closed lines."),
        "DATABASE": tr("The register to check, as polygons or closed lines. The layer is only read."),
        "REFERENCE": tr("The true buildings, with their statuses if changes are to be scored."),
        "AREA": tr("Only buildings whose centre lies in one of these polygons are processed."),
        "EXTENT": tr(
            "Only buildings whose centre lies in this box are processed. If all images are web layers, give this or "
            "an area."
        ),
        "DSM": tr("The elevation of the surface, including buildings and trees (DSM)."),
        "DTM": tr(
            "The elevation of the bare terrain (DTM). Without it, the terrain is estimated from the surface model."
        ),
        "ROOFS": tr("A raster with values from 0 to 1, 0 to 100 or 0 to 255. It replaces the roof network."),
        "HEIGHT": tr("With it, nothing lower than 2 m counts as a building. On two dates, it shows added storeys."),
        "HEIGHTS": tr("For any of the images. On two dates or more, they show added storeys."),
        "HEIGHT_IMAGES": tr("One for each raster of heights, counted from 1. Not needed if every image has one."),
        "HEIGHT_UNIT": tr(
            "Set it if the raster does not state its unit, and its heights are not in the unit of its coordinates."
        ),
        "PIXEL_SIZE": tr(
            "The width of a pixel in metres, for a raster that has no CRS. Web layers are fetched at this size."
        ),
        "BANDS": tr(
            "One number for grey, or red, green, blue and perhaps near infrared. Repeat green if there is no blue. "
            "If not set, they come from the layer's style, the bands' names or the pixels; the log says which."
        ),
        "LARGEST_SHIFT": tr("The maximum offset between the images that alignment corrects. 0 turns alignment off."),
        "FOLDER": tr("The tiles of one flight, in one CRS. They may lie in subfolders, with their sidecar files."),
        "LEFT": tr("The left image of a rectified pair. The outputs use its pixel grid."),
        "RIGHT": tr("The right image, in which each point lies in the same row as in the left."),
    }


def _setting_texts() -> dict[str, str]:
    return {
        "EVIDENCE": tr("The roof network suits most images. The classic evidence needs examples."),
        "SENSITIVITY": tr("Raise it if buildings or changes are missed, and lower it if there are false ones."),
        "SUN": tr("The direction of the sun, clockwise from true north. It is used only to find shadows."),
        "MIN_AREA": tr("Anything smaller is not reported as a building."),
        "RESOLUTION": tr(
            "Finer pixels show sheds and extensions, and take longer. If not set, it is that of the model file, or "
            "else that of the coarsest image, from 0.25 to 0.5 m."
        ),
        "MIN_SIDE": tr("The shortest side of the rectangles that a building is made of."),
        "MAX_SIDE": tr("The longest side of the rectangles that a building is made of."),
        "PROTOTYPES": tr("The features that must agree on a building, joined by AND, OR and brackets."),
        "CHANGE_EVIDENCE": tr(
            "How the two dates are compared. Learned change uses the network, and is the default with learned roofs. "
            "Correlation compares the edges in the two images; it is the default with the classic evidence or with "
            "a roof probability from another tool. Bhattacharyya distance compares the directions of edges, as in "
            "the original paper. If not set, a model file keeps its own choice."
        ),
        "DATE": tr("Which date this image is, if the examples or the model are for two."),
        "ALIGNMENT": tr(
            "Favours neighbours that face the same way. Try 0.1 on a regular street plan. For the classic evidence."
        ),
        "PAVING": tr("Favours neighbouring rectangles that meet side to side. Try 0.1. For the classic evidence."),
        "THRESHOLD": tr("A footprint that scores less is marked demolished. Raise it to mark more footprints."),
        "RULE": tr("One histogram suits most data. The other rules give each kind of data a histogram of its own."),
        "LARGEST_MOVE": tr("The graph cut and edge verification search within this distance of each wall."),
        "WINDOW": tr("The terrain is estimated over this width. Make it wider than the largest building."),
        "PERCENTILE": tr(
            "The terrain is taken as this percentile of the surface in each window. Lower it in dense towns."
        ),
        "MIN_DISPARITY": tr("The minimum of a point's column in the left image minus its column in the right image."),
        "MAX_DISPARITY": tr("The maximum of a point's column in the left image minus its column in the right image."),
        "SCALE": tr("Relief is multiplied by this. Leave it at 1 for relief in pixels."),
        "MIN_IOU": tr("The area that two outlines share, divided by the area that they cover together."),
        "EDGE_TOLERANCE": tr("It is used only for the correct-edge percentage."),
        "LOAD": tr("Adds the layers to the project when the town is drawn."),
        "HISTORY": tr(
            "Four images, of which one is grey and one lacks a part, and the true period in which each building stands."
        ),
        "BLOCKS": tr("Each block has four plots."),
        "SEED": tr("The same seed gives the same result."),
        "WORKERS": tr(
            "0 uses one thread per core, up to 12. Each needs about 400 MB. The result does not depend on their number."
        ),
        "SCHEDULER": tr("Such as tcp://127.0.0.1:8786. Its workers need this version, and the images at these paths."),
    }


def _output_texts() -> dict[str, str]:
    return {
        "OUTPUT": tr("One row per building. The other layers of an existing GeoPackage are kept."),
        "RECTANGLES": tr(
            "The rectangles that each building is made of, or the boxes around its roofs, with their energies."
        ),
        "PARTS": tr('Each piece that a building gained or lost. The field "building" is the number of its row.'),
        "COMPARED": tr("The part of the area that every image shows: without nodata, blank borders, holes and cloud."),
        "REPORT": tr("A page that shows how well each feature separates the examples from the background."),
        "FEATURES": tr("One band for each map that a feature uses."),
        "BIRTHS": tr("Where the search proposes rectangles."),
        "CHANGE": tr("The evidence of change, and the shift between the dates. It needs two images."),
        "BOTTOM_UP": tr("How much each pixel looks like a roof, from 0 to 1."),
        "TOP_DOWN": tr("The share of the searches for rectangles that cover each pixel."),
        "CONFIDENCE": tr("The confidence that each pixel is part of a building, from 0 to 1."),
        "DISCREPANCY": tr(
            "Green is a building in both the image and the register, red only in the image, and blue only in the "
            "register."
        ),
        "RELIEF": tr("Disparity above the local ground, in which buildings and trees stand out."),
    }


def _office_texts() -> dict[str, str]:
    return {
        "INPUTS": tr("GeoPackages of one review. They are only read. The first whole review keeps its ids."),
        "CONFLICTS": tr("A row for each disagreement, with what each reviewer says."),
        "COUNT": tr("Each package is a rectangle with about the same number of open changes."),
        "AREAS": tr("What lies in none of these polygons makes one more package."),
        "NAME_FIELD": tr("Polygons with the same name make one package."),
        "PARCELS": tr("Polygons in any CRS. Rows with the same key count as one parcel."),
        "KEY": tr("The field that names a parcel"),
        "LABEL": tr("A field to show and to search, such as the address"),
        "PERMITS": tr("Points, or a table with the key of each permit's parcel"),
        "PERMIT_KEY": tr(
            "If not set, points match by their places, and a table by a field named like the parcels' key."
        ),
        "REGISTER": tr("The register that the review was made with. The layer is only read."),
        "REGISTER_KEY": tr("The list and the change log name a building by it. New rows get new keys."),
        "DESTROYED": tr("For a fire or a storm. Only the labels change, and not the stored status."),
        "SHEETS": tr("Without parcels, each change gets a sheet."),
        "TEMPLATE": tr("A print layout saved as a template. Start from sheet.qpt in the plugin's resources folder."),
        "AUTHOR": tr("The name to give beside the date of the hand-over."),
    }


def _own_office_texts() -> dict[tuple[str, str], str]:
    review = tr("The file of a review, as the dock keeps it, or of a package.")
    return dict.fromkeys(((name, "INPUT") for name in ("splitreview", "handover", "updateregister")), review) | {
        ("mosaictiles", "OUTPUT"): tr("A small file that names the tiles. They must stay where they are."),
        ("splitreview", "OUTPUT"): tr("No file in this folder is replaced."),
        ("mergereviews", "OUTPUT"): tr("A GeoPackage to open in the dock. One that holds other work is not replaced."),
        ("summarisebyparcel", "INPUT"): tr("A result, a review, or the changes of a hand-over."),
        ("summarisebyparcel", "PARTS"): tr("From the same detection. It places an extension on the right parcel."),
        ("summarisebyparcel", "OUTPUT"): tr("The parcels' own fields, gained_m2, lost_m2, and the number of changes."),
        ("handover", "IMAGES"): tr("Those that the review was made from. Drag them into order."),
        ("handover", "EXTENT"): tr("Where to fetch web layers. Other images do not need it."),
        ("handover", "OUTPUT"): tr("A GeoPackage. The other files are written beside it, under the same name."),
        ("updateregister", "OUTPUT"): tr("A GeoPackage, Shapefile or FlatGeobuf. The log is written beside it."),
    }


def _own_texts() -> dict[tuple[str, str], str]:
    return {
        ("calibrate", "OUTPUT"): tr("A file for the detection algorithms. It can also be used for similar images."),
        ("detecthistory", "REPORT"): tr("A page with charts of the buildings and their area, by period."),
        ("detecthistory", "COMPARED"): tr("The part of the area that at least two images show."),
        ("detecthistory", "TRAINING"): tr("About eight outlines of roofs that stand in the first and the last image."),
        ("detecthistory", "FOOTPRINTS"): tr(
            "A register, such as a cadastre. Each footprint is returned with its outline, its attributes and its "
            "period of "
            "construction, followed by the buildings that the layer lacks."
        ),
        ("detecthistory", "BANDS"): tr(
            "One choice for all images, or one for each with semicolons between, such as 1;;3,2,1. "
            "Where none is given, the bands are found; the log says which."
        ),
        ("detectheightchanges", "BEFORE"): tr("The elevation of the surface, including buildings and trees (DSM)."),
        ("detectheightchanges", "AFTER"): tr("It may differ from the earlier in CRS, pixel size and vertical datum."),
        ("detectheightchanges", "MIN_AREA"): tr("Anything smaller is not reported. On heights, it is 10 if not set."),
        ("heightaboveground", "OUTPUT"): tr("A GeoTIFF in metres, with the pixels of the surface model."),
        ("stereodisparity", "OUTPUT"): tr(
            "A GeoTIFF of each point's column in the left image minus its column in the right image."
        ),
        ("sampletown", "OUTPUT"): tr(
            "An earlier sample town in this folder is replaced. Other files are never replaced."
        ),
        ("verifydatabase", "METHOD"): tr(
            "Without heights, the roof network is much more reliable than the histogram alone."
        ),
        ("verifydatabase", "TRAINING"): tr("Outlines of buildings and of background, which overrule the register."),
        ("verifydatabase", "MIN_AREA"): tr("Smaller footprints get no status, and smaller buildings are not added."),
        ("refineoutlines", "METHOD"): tr("Squaring needs no image. The other two move walls onto the roof's edges."),
    }


def parameter_help(algorithm: str, name: str) -> str:
    texts = _input_texts() | _setting_texts() | _output_texts() | _office_texts()
    return (_own_texts() | _own_office_texts()).get((algorithm, name)) or texts.get(
        re.sub(r"_(BEFORE|AFTER)$", "", name), ""
    )
