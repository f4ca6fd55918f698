"""Tells the usual orders of unnamed bands apart by their pixels, which are (bands, pixels) arrays."""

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
CLEARLY_COLD = -0.3  # a warmth that one true-colour scene in fifty falls below
FEWEST_PIXELS = 400


def _distances(pixels: np.ndarray) -> np.ndarray:
    """One less the correlation of each two bands. Plants set near infrared far from all the visible ones."""
    centred = np.sqrt(pixels) - np.sqrt(pixels).mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12
    return np.maximum(1 - np.einsum("ip,jp->ij", centred, centred), 1e-4)


def _apartness(order: str, distances: np.ndarray) -> float:
    """How much further the order's near infrared lies from its visible bands than they lie from each other."""
    visible = [order.index(role) for role in (RED, GREEN, BLUE) if role in order]
    among = np.mean([distances[i, j] for i in visible for j in visible if i != j])
    return float(distances[order.index(INFRARED), visible].mean() / among)


def _fits(order: str, distances: np.ndarray) -> bool:
    infrared = distances[order.index(INFRARED)]
    if RED_EDGE in order:
        nearest_visible = min(infrared[order.index(role)] for role in (RED, GREEN, BLUE) if role in order)
        return bool(infrared[order.index(RED_EDGE)] < 0.6 * nearest_visible and _apartness(order, distances) > 1)
    return _apartness(order, distances) > max(2, 1.5 * _apartness("RGBN", distances))


def is_colour_infrared(pixels: np.ndarray) -> bool:
    """Whether three bands are near infrared, red and green."""
    if pixels.shape[1] < FEWEST_PIXELS:
        return False
    first, second, third = pixels
    plants = (first > 1.35 * second) & (third >= second)  # on red roofs and soil, the third band is the darkest
    distances = _distances(pixels)
    # In true colour, green lies between the other two.
    is_apart = distances[0, 1] > max(4 * distances[1, 2], 0.9 * distances[0, 2], 0.06)
    # Where the first band stands out most, the second is dark if these are plants, and not if they are red roofs.
    excess = first / second
    is_absorbed = np.median(second[excess >= np.quantile(excess, 0.9)]) < 0.9 * np.median(second)
    return bool((is_apart and is_absorbed) or plants.mean() > 0.2)


def _warmth(red: np.ndarray, green: np.ndarray, blue: np.ndarray, infrared: np.ndarray) -> float:
    """Positive in nine scenes of ten if red and blue are the right way round, and negative if they are not.

    Most ground is redder than grey, than shadows and than white things, and plants are redder than paving.
    """
    redness, light, whiteness = np.log(red / blue), np.log(red * green * blue) / 3, np.min([red, green, blue], axis=0)
    growth = np.log(infrared) - light

    def of_top(share: float, values: np.ndarray) -> float:
        return float(np.median(redness[values >= np.quantile(values, 1 - share)]))

    usual = float(np.median(redness))
    return 3 * usual - of_top(0.05, -light) - of_top(0.02, whiteness) + of_top(0.2, growth) - of_top(0.2, -growth)


def likely_order(pixels: np.ndarray, is_tagged: bool) -> str:
    """A letter for each band, as in `ORDERS`. `is_tagged` says that the file calls its first bands red, green, blue."""
    usual = "RGBN" if len(pixels) == 4 else "RGB"
    if pixels.shape[1] < FEWEST_PIXELS:
        return usual
    if len(pixels) == 3:
        return "NRG" if is_colour_infrared(pixels) else usual
    distances = _distances(pixels)
    orders = ORDERS.get(len(pixels), ())
    fallback = orders[0] if orders and len(pixels) >= 8 and not is_tagged else usual  # no such sensor starts with red
    order = next((order for order in orders if _fits(order, distances)), fallback)
    if order[:3] not in ("RGB", "BGR") or INFRARED not in order:
        return order
    # Unmarked, four bands are as often a satellite's blue, green, red as an aircraft's red, green, blue.
    least = 0 if order == usual and not is_tagged else CLEARLY_COLD
    warmth = _warmth(*(pixels[order.index(role)] for role in (RED, GREEN, BLUE, INFRARED)))
    return order if warmth >= least else order[2::-1] + order[3:]
