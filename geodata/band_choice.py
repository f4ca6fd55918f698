"""Opens a raster as an image: decides which band shows what, and which one is a mask."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal

from ..i18n import tr
from .band_labels import BLUE, GREEN, INFRARED, MASK, RED, is_unnamed, stated_roles, tagged_roles
from .band_orders import is_colour_infrared, likely_order
from .bands import BandRoles, typed_roles
from .data_areas import data_areas
from .grid import spread_windows
from .raster import Raster, RasterInput
from .sources import keeping_open, open_raster

# The sample that bands are guessed from. It is limited, so that a large file opens quickly.
SAMPLE_SIDE = 256  # pixels
SAMPLE_COUNT = 16  # windows
MAX_SAMPLED_BANDS = 12  # enough for the longest order in `band_orders.ORDERS`
MASK_SHARE = 0.6  # of a band's non-zero pixels. In a mask, more than this have one value; its edge may be feathered

# Where the roles of the bands come from.
TYPED = "typed"
SHOWN = "shown"
STATED = "stated"
USUAL = "usual"
GUESSED = "guessed"


@dataclass(frozen=True)
class BandChoice:
    raster: Raster  # with its roles set, and any mask band applied
    basis: str  # where the roles come from

    def described(self) -> str:
        bases = {
            TYPED: tr("as you gave them"),
            SHOWN: tr("as the layer shows them"),
            STATED: tr("as the file names them"),
            USUAL: tr("the usual order"),
            GUESSED: tr("guessed from the pixels"),
        }
        return f"{self.raster.roles.described()} ({bases[self.basis]})"


def _sample(raster: Raster, numbers: list[int]) -> np.ndarray:
    """(bands, pixels) from all over the file, so that the choice does not depend on the area of a run."""
    bare, grid = replace(raster, unused_masks=raster.unused_masks | gdal.GMF_ALPHA).in_pixels()
    with keeping_open():
        windows = spread_windows(grid.window, SAMPLE_SIDE, SAMPLE_COUNT, data_areas(bare, grid)[1])
        reads = (bare.read(grid, window, numbers) for window in windows)
        return np.concatenate([values[:, ::3, ::3][:, valid[::3, ::3]] for values, valid in reads], axis=1)


def _is_mask(values: np.ndarray) -> bool:
    """A mask that is mistaken for near infrared would make every dark roof look like vegetation."""
    shown = values[values != 0]
    return not len(shown) or bool((shown == np.median(shown)).mean() > MASK_SHARE)


def _with_mask(raster: Raster, number: int, pixels: dict[int, np.ndarray]) -> Raster:
    """A mask that would leave only one flat colour is inverted or empty, and is ignored."""
    shown = pixels[1][pixels[number] > 0]
    return replace(raster, hidden=(*raster.hidden, ((number, 0, 0),))) if len(np.unique(shown)) > 1 else raster


def _informative_pixels(pixels: dict[int, np.ndarray], numbers: list[int]) -> np.ndarray:
    """Leaves out fill and clipped pixels, which have the same value in all bands."""
    values = np.array([pixels[number] for number in numbers], float)
    return values[:, (values[:4].min(axis=0) > 0) & (np.ptp(values, axis=0) > 0)].clip(1e-9)


def _roles_of(bands: dict[str, int]) -> BandRoles | None:
    if RED in bands and GREEN in bands and (BLUE in bands or INFRARED in bands):
        return BandRoles((bands[RED], bands[GREEN], bands.get(BLUE, bands[GREEN])), bands.get(INFRARED))
    return None


def _own_roles(dataset: gdal.Dataset, numbers: list[int], pixels: dict[int, np.ndarray]) -> tuple[BandRoles, str]:
    """The roles that the file alone suggests, and their basis. `numbers` are the bands that are not masks."""
    stated = stated_roles(dataset)
    tagged = tagged_roles(dataset)
    if roles := _roles_of(stated):
        return roles, STATED
    if len(numbers) < 3:
        return BandRoles((numbers[0],)), USUAL
    by_tags = _roles_of(tagged)
    if by_tags and (by_tags.visible != (1, 2, 3) or by_tags.near_infrared):
        return replace(by_tags, near_infrared=stated.get(INFRARED, by_tags.near_infrared)), STATED
    unnamed = [number for number in numbers if is_unnamed(dataset, number)]
    if INFRARED in stated and len(unnamed) in (2, 3):
        order = likely_order(_informative_pixels(pixels, [*unnamed, stated[INFRARED]]), True) if unnamed[2:] else "RG"
        bands = dict(zip(order if order[:3] == "BGR" else "RGB", unnamed)) | {INFRARED: stated[INFRARED]}
    else:
        candidates = unnamed if len(unnamed) >= 3 else numbers
        sampled = set(candidates) <= set(pixels)
        order = likely_order(_informative_pixels(pixels, candidates), by_tags is not None) if sampled else "RGB"
        bands = dict(zip(order, candidates)) | {role: stated[role] for role in stated.keys() & {INFRARED}}
    roles = _roles_of(bands) or BandRoles(tuple(numbers[:3]))
    is_usual = roles.visible == tuple(numbers[:3]) and (len(unnamed) <= 4 or by_tags is not None)
    return roles, USUAL if is_usual else GUESSED


def _shown_roles(
    shown: tuple[int, ...], own: BandRoles, basis: str, spare: list[int], is_false_colour: bool
) -> BandRoles:
    """The roles from a layer's style. In a false-colour style, the band shown as red is near infrared."""
    if len(shown) == 1:
        return BandRoles(shown)
    if shown[0] == own.near_infrared and basis == STATED:
        return own
    if basis != STATED and (is_false_colour or shown == (own.near_infrared, *own.visible[:2])):
        return BandRoles((*shown[1:], spare[0] if len(spare) == 1 else shown[2]), shown[0])
    known = own.near_infrared if own.near_infrared in spare else None
    return BandRoles(shown, known or (spare[0] if len(spare) == 1 and own.near_infrared else None))


def open_image(given: RasterInput) -> BandChoice:
    """In order of priority: the bands that the user typed, the layer's style, names and wavelengths, the pixels."""
    raster = Raster.open(given)
    dataset = open_raster(given.path, given.open_options)
    count = dataset.RasterCount
    typed = typed_roles(given.bands, count, raster.name) if given.bands.strip() and not raster.paletted else None
    if raster.paletted or count == 1:
        return BandChoice(raster, TYPED if typed else USUAL)
    sampled = sorted({*range(1, min(count, MAX_SAMPLED_BANDS) + 1), count, *given.shown_bands})
    pixels = dict(zip(sampled, _sample(raster, sampled)))
    numbers = [number for number in range(1, count + 1) if number != given.mask_band]
    is_alpha = tagged_roles(dataset).get(MASK) == count
    is_named_mask = stated_roles(dataset).get(MASK) == count
    may_be_mask = count != 3 and (is_alpha or is_unnamed(dataset, count))
    if count in numbers and (is_named_mask or (may_be_mask and _is_mask(pixels[count]))):
        numbers.remove(count)
        if not (is_alpha and dataset.GetRasterBand(1).GetMaskFlags() & gdal.GMF_ALPHA):
            raster = _with_mask(raster, count, pixels)
    elif is_alpha:  # GDAL calls the fourth band of any 8-bit TIFF alpha, unless told otherwise
        raster = replace(raster, unused_masks=raster.unused_masks | gdal.GMF_ALPHA)
    if typed:
        return BandChoice(replace(raster, roles=typed), TYPED)
    roles, basis = _own_roles(dataset, numbers, pixels)
    if shown := given.shown_bands:
        is_false_colour = len(shown) == 3 and is_colour_infrared(_informative_pixels(pixels, list(shown)))
        spare = [number for number in numbers if number not in shown]
        roles = _shown_roles(shown, roles, basis, spare, is_false_colour)
        basis = SHOWN
    return BandChoice(replace(raster, roles=roles), basis)
