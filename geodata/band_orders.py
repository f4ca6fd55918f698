"""Guesses the order of unnamed bands from their pixels, which are (bands, pixels) arrays."""

from __future__ import annotations

import numpy as np

from .band_labels import BLUE, GREEN, INFRARED, RED

RED_EDGE = "E"
# By the count of bands, the orders that are tried before red, green, blue.
ORDERS = {
    4: ("GREN", "NRGB"),  # drone cameras without blue; colour infrared with blue added
    5: ("BGREN",),  # drone cameras, RapidEye
    6: ("BGREN-", "-BGREN"),  # drone cameras with a thermal band; Pléiades Neo
    7: ("BG-REN-",),  # drone cameras with a panchromatic and a thermal band
    8: ("-BG-REN-",),  # WorldView
    10: ("-B-G-R-E-N",),  # two drone cameras
}
MIN_WARMTH = -0.3  # see `_warmth`; only one true-colour scene in fifty is below it
MIN_PIXELS = 400  # a smaller sample is not enough for a guess, so the usual order is assumed
RED_EDGE_DISTANCE = 0.6  # share of near infrared's distance to the nearest visible band; red edge is closer
MIN_SEPARATION = 2  # see `_infrared_separation`; an unusual order without red edge needs more than this
SEPARATION_GAIN = 1.5  # and this many times that of the usual order, which is the more likely one
VEGETATION_RATIO = 1.35  # near infrared over red; a pixel with more may be vegetation
VEGETATION_SHARE = 0.2  # of the pixels; so much vegetation is enough to identify colour infrared


def _distances(pixels: np.ndarray) -> np.ndarray:
    """1 - correlation, for each pair of bands. Vegetation puts near infrared far from all the visible bands."""
    centred = np.sqrt(pixels) - np.sqrt(pixels).mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12
    return np.maximum(1 - np.einsum("ip,jp->ij", centred, centred), 1e-4)


def _infrared_separation(order: str, distances: np.ndarray) -> float:
    """How much further the order's near infrared lies from its visible bands than they lie from each other."""
    visible = [order.index(role) for role in (RED, GREEN, BLUE) if role in order]
    among = np.mean([distances[i, j] for i in visible for j in visible if i != j])
    return float(distances[order.index(INFRARED), visible].mean() / among)


def _fits(order: str, distances: np.ndarray) -> bool:
    infrared = distances[order.index(INFRARED)]
    if RED_EDGE in order:
        nearest_visible = min(infrared[order.index(role)] for role in (RED, GREEN, BLUE) if role in order)
        return bool(
            infrared[order.index(RED_EDGE)] < RED_EDGE_DISTANCE * nearest_visible
            and _infrared_separation(order, distances) > 1
        )
    return _infrared_separation(order, distances) > max(
        MIN_SEPARATION, SEPARATION_GAIN * _infrared_separation("RGBN", distances)
    )


def is_colour_infrared(pixels: np.ndarray) -> bool:
    """Whether three bands are near infrared, red and green."""
    if pixels.shape[1] < MIN_PIXELS:
        return False
    first, second, third = pixels
    plants = (first > VEGETATION_RATIO * second) & (
        third >= second
    )  # on red roofs and soil, the third band is the darkest
    distances = _distances(pixels)
    # In true colour, green lies between the other two.
    is_separate = distances[0, 1] > max(4 * distances[1, 2], 0.9 * distances[0, 2], 0.06)
    # Where the first band exceeds the second most, the second is dark on vegetation, but not on red roofs.
    excess = first / second
    is_absorbed = np.median(second[excess >= np.quantile(excess, 0.9)]) < 0.9 * np.median(second)
    return bool((is_separate and is_absorbed) or plants.mean() > VEGETATION_SHARE)


def _warmth(red: np.ndarray, green: np.ndarray, blue: np.ndarray, infrared: np.ndarray) -> float:
    """Positive in nine scenes of ten if red and blue are in the right order, and negative if they are swapped.

    Most land is redder than grey, shadows and white objects, and vegetation is redder than paving.
    """
    redness = np.log(red / blue)
    light = np.log(red * green * blue) / 3
    whiteness = np.min([red, green, blue], axis=0)
    vegetation = np.log(infrared) - light

    def of_top(share: float, values: np.ndarray) -> float:
        return float(np.median(redness[values >= np.quantile(values, 1 - share)]))

    usual = float(np.median(redness))
    return (
        3 * usual - of_top(0.05, -light) - of_top(0.02, whiteness) + of_top(0.2, vegetation) - of_top(0.2, -vegetation)
    )


def likely_order(pixels: np.ndarray, is_tagged: bool) -> str:
    """A letter for each band, as in `ORDERS`. `is_tagged` says that the file calls its first bands red, green, blue."""
    usual = "RGBN" if len(pixels) == 4 else "RGB"
    if pixels.shape[1] < MIN_PIXELS:
        return usual
    if len(pixels) == 3:
        return "NRG" if is_colour_infrared(pixels) else usual
    distances = _distances(pixels)
    orders = ORDERS.get(len(pixels), ())
    fallback = orders[0] if orders and len(pixels) >= 8 and not is_tagged else usual  # no such sensor starts with red
    order = next((order for order in orders if _fits(order, distances)), fallback)
    if order[:3] not in ("RGB", "BGR") or INFRARED not in order:
        return order
    # Four untagged bands are as often blue, green, red (satellites) as red, green, blue (aircraft).
    threshold = 0 if order == usual and not is_tagged else MIN_WARMTH
    warmth = _warmth(*(pixels[order.index(role)] for role in (RED, GREEN, BLUE, INFRARED)))
    return order if warmth >= threshold else order[2::-1] + order[3:]
