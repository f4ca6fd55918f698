"""The help of each parameter. A name means the same in every algorithm, unless `_own_texts` says otherwise."""

from __future__ import annotations

import re

from ..i18n import tr


def _input_texts() -> dict[str, str]:
    return {
        "BEFORE": tr("The older image: a file, a database raster or a web layer. Pixels of about 0.5 m are best."),
        "AFTER": tr("The newer image. It may differ from the older in CRS, extent, pixel size and bands."),
        "IMAGE": tr("A file, a database raster or a web layer. Pixels of about 0.5 m are best."),
        "IMAGES": tr("Two to twenty images of one place. Drag them into order. Each may cover only a part of it."),
        "DATES": tr("One for each image, with the year first. If not set, they are read from the names of the images."),
        "TRAINING": tr("About eight outlines of different kinds of roof, as polygons or closed lines."),
        "FOOTPRINTS": tr(
            "The buildings known at the earlier date, as polygons or closed lines. The layer is only read."
        ),
        "MODEL": tr("A file from Calibrate. The values that you set here override its own."),
        "INPUT": tr("Outlines of buildings, as polygons or closed lines."),
        "DATABASE": tr("The footprints to check, as polygons or closed lines. The layer is only read."),
        "REFERENCE": tr("The true buildings, with their statuses if changes are to be scored."),
        "AREA": tr("Only buildings whose centre lies in one of these polygons are worked on."),
        "EXTENT": tr("Only buildings whose centre lies in this box are worked on. A web layer needs this or an area."),
        "DSM": tr("The elevation of the ground and of all that stands on it."),
        "DTM": tr("The elevation of the bare ground. Without it, the ground is estimated from the surface model."),
        "ROOFS": tr("A raster from 0 to 1, 100 or 255, which takes the place of the roof network."),
        "HEIGHT": tr("A raster of heights above the ground. Nothing lower than 2 m counts as a building."),
        "HEIGHT_UNIT": tr("Set it if the raster does not say, and its heights are not in the unit of its coordinates."),
        "PIXEL_SIZE": tr("The ground width of a pixel where a raster has no CRS. Web layers are fetched at this size."),
        "BANDS": tr(
            "One number for grey, or red, green, blue and perhaps near infrared. Repeat green if there is no blue. "
            "If not set, they come from the layer's style, the bands' names or the pixels; the log says which."
        ),
        "LARGEST_SHIFT": tr("How far apart the two images may show the same place. 0 turns alignment off."),
        "LEFT": tr("The left image of a rectified pair. The outputs lie on it."),
        "RIGHT": tr("The right image, in which each point lies in the same row as in the left."),
    }


def _setting_texts() -> dict[str, str]:
    return {
        "EVIDENCE": tr("The roof network suits most images. The classic evidence needs examples."),
        "SENSITIVITY": tr("Raise it if buildings are missed, and lower it if there are false ones."),
        "SUN": tr("The direction of the sun, clockwise from true north. Only the evidence of shadows uses it."),
        "MIN_AREA": tr("Anything smaller is not reported as a building."),
        "MIN_SIDE": tr("The shortest side of the rectangles that a building is made of."),
        "MAX_SIDE": tr("The longest side of the rectangles that a building is made of."),
        "PROTOTYPES": tr("The features that must agree on a building, joined by AND, OR and brackets."),
        "CHANGE_EVIDENCE": tr("How the two dates are compared. If not set, the model decides."),
        "DATE": tr("Which date this image is, if the examples or the model are for two."),
        "ALIGNMENT": tr("Favours neighbours that face the same way. Try 0.1 on a regular street plan."),
        "PAVING": tr("Favours neighbouring rectangles that meet side to side. Try 0.1."),
        "THRESHOLD": tr("Raise it to call more footprints demolished."),
        "RULE": tr("One histogram suits most data. The other rules give each kind of data a histogram of its own."),
        "LARGEST_MOVE": tr("The graph cut and edge verification look no further than this from each wall."),
        "WINDOW": tr("The ground is estimated over this width. Make it wider than the largest building."),
        "PERCENTILE": tr("This share of the surface in a window lies below the ground. Lower it in dense towns."),
        "MIN_DISPARITY": tr("The least that a point's column in the left image may exceed that in the right."),
        "MAX_DISPARITY": tr("The most that a point's column in the left image may exceed that in the right."),
        "SCALE": tr("Relief is multiplied by this. Leave it at 1 for relief in pixels."),
        "MIN_IOU": tr("The area that two outlines share, over the area that they cover together."),
        "EDGE_TOLERANCE": tr("It counts only for the correct-edge percentage."),
        "LOAD": tr("Adds them to the project when the town is drawn."),
        "HISTORY": tr("Four images, of which one is grey and one lacks a part, and the true span of each building."),
        "BLOCKS": tr("Each block has four plots."),
        "SEED": tr("The same seed gives the same result."),
        "WORKERS": tr("Each thread needs about 400 MB. The result does not depend on their number."),
        "SCHEDULER": tr("Such as tcp://127.0.0.1:8786. Its workers need this version, and the images at these paths."),
    }


def _output_texts() -> dict[str, str]:
    return {
        "OUTPUT": tr("One row a building. The other layers of an existing GeoPackage are kept."),
        "RECTANGLES": tr("The rectangles that each building is made of, with their energies."),
        "COMPARED": tr("The part of the area that every image shows: without nodata, blank collars, holes and cloud."),
        "REPORT": tr("A page that shows how well each feature tells the examples from the background."),
        "FEATURES": tr("A band for the map that each feature reads."),
        "BIRTHS": tr("Where the search proposes rectangles."),
        "CHANGE": tr("The evidence of change, and the shift between the dates. It needs two images."),
        "BOTTOM_UP": tr("How much each pixel looks like a roof, from 0 to 1."),
        "TOP_DOWN": tr("The share of the searches for rectangles that cover each pixel."),
        "CONFIDENCE": tr("How sure the check is that each pixel is built on, from 0 to 1."),
        "DISCREPANCY": tr("Green is built in both, red in the image alone, and blue in the database alone."),
        "RELIEF": tr("Disparity above the local ground, in which buildings and trees stand out."),
    }


def _own_texts() -> dict[tuple[str, str], str]:
    return {
        ("calibrate", "OUTPUT"): tr("A file for the detection algorithms. It also serves for other images like these."),
        ("detecthistory", "REPORT"): tr("A page with charts of the buildings and their area, by period."),
        ("detecthistory", "COMPARED"): tr("The part of the area that at least two images show."),
        ("detecthistory", "TRAINING"): tr("About eight outlines of roofs that stand in the first and the last image."),
        ("detecthistory", "FOOTPRINTS"): tr(
            "Such as a cadastre. Each comes back with its outline, its attributes and its period of construction, "
            "followed by the buildings that the layer lacks."
        ),
        ("detecthistory", "BANDS"): tr(
            "One choice for all images, or one for each with semicolons between, such as 1;;3,2,1. "
            "Where none is given, the bands are found; the log says which."
        ),
        ("heightaboveground", "OUTPUT"): tr("A GeoTIFF in metres, with the pixels of the surface model."),
        ("stereodisparity", "OUTPUT"): tr("A GeoTIFF of each point's column in the left image less that in the right."),
        ("sampletown", "OUTPUT"): tr("An earlier sample town in it is replaced. Other files never are."),
        ("verifydatabase", "METHOD"): tr("Without heights, the roof network is much surer than the histogram alone."),
        ("verifydatabase", "TRAINING"): tr("Outlines of buildings and of background, which overrule the database."),
        ("verifydatabase", "MIN_AREA"): tr("Smaller footprints get no status, and smaller buildings are not added."),
        ("refineoutlines", "METHOD"): tr("Squaring needs no image. The other two move walls onto the roof's edges."),
    }


def parameter_help(algorithm: str, name: str) -> str:
    texts = _input_texts() | _setting_texts() | _output_texts()
    return _own_texts().get((algorithm, name)) or texts.get(re.sub(r"_(BEFORE|AFTER)$", "", name), "")
