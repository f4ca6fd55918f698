"""The sample town saved in each form that analysts hold imagery in must give the same buildings."""

import shutil

import numpy as np
import pytest
from osgeo import gdal
from shapely.geometry import box

from building_change.engine.errors import InputError
from building_change.geodata import crs
from building_change.geodata.vectors import read_layer, reprojected
from building_change.tests.helpers import detected, rewritten, scene_of, scores


def translated(suffix=".tif", **options):
    def form(source, target):
        gdal.Translate(str(target.with_suffix(suffix)), str(source), **options)
        return target.with_suffix(suffix)

    return form


def warped(system, **options):
    def form(source, target):
        gdal.Warp(str(target), str(source), dstSRS=system, resampleAlg="cubic", **options)
        return target

    return form


def paletted(source, target):
    image = gdal.Open(str(source))
    table = gdal.ColorTable()
    bands = [image.GetRasterBand(number) for number in (1, 2, 3)]
    gdal.ComputeMedianCutPCT(*bands, 256, table)
    copy = gdal.Translate(str(target), image, bandList=[1])
    copy.GetRasterBand(1).SetColorTable(table)
    gdal.DitherRGB2PCT(*bands, copy.GetRasterBand(1), table)
    return target


def south_up(source, target):
    return rewritten(source, target, lambda v: v[:, ::-1], lambda x, w, y, h, n: (x, w, 0, y + n * h, 0, -h))


def quarter_turned(source, target):
    return rewritten(
        source, target, lambda v: np.rot90(v, axes=(1, 2)), lambda x, w, y, h, n: (x + n * w, 0, -w, y, h, 0)
    )


def with_nan_collar(source, target):
    def pad(values):
        return np.pad(values / 255, ((0, 0), (30, 30), (30, 30)), constant_values=np.nan).astype(np.float32)

    return rewritten(source, target, pad, lambda x, w, y, h, _: (x - 30 * w, w, 0, y - 30 * h, 0, h))


def mosaic(source, target):
    halves = [str(target.with_name(f"{target.stem}{k}.tif")) for k in (0, 1)]
    for half, left in zip(halves, (0, 150)):
        gdal.Translate(half, str(source), srcWin=[left, 0, 170, 320])
    gdal.BuildVRT(str(target.with_suffix(".vrt")), halves)
    return target.with_suffix(".vrt")


def blue_first(source, target):
    rewritten(source, target, lambda v: np.concatenate([v[:1] // 2, v[::-1], v[:1]]).astype(np.uint16))
    copy = gdal.Open(str(target), gdal.GA_Update)
    for number, name in enumerate(["coastal", "Blue", "Green", "Red", "yellow"], 1):
        copy.GetRasterBand(number).SetDescription(name)
    return target


def with_undeclared_alpha(source, target):
    return rewritten(source, target, lambda values: np.concatenate([values, np.full_like(values[:1], 255)]))


def unchanged(source, target):
    return shutil.copy(source, target)


FORMS = {
    "16 bits": [translated(outputType=gdal.GDT_UInt16, scaleParams=[[0, 255, 200, 2047]])] * 2,
    "floats with NaN": [with_nan_collar] * 2,
    "palette": [paletted, unchanged],
    "palette, resampled": [paletted, translated(xRes=0.45, yRes=0.45, resampleAlg="cubic")],
    "grey": [translated(bandList=[1])] * 2,
    "grey before, colour after": [translated(bandList=[1]), unchanged],
    "five named bands": [blue_first] * 2,
    "undeclared alpha": [with_undeclared_alpha] * 2,
    "mosaic": [mosaic] * 2,
    "south up": [south_up] * 2,
    "rotated": [quarter_turned] * 2,
    "oblong pixels": [translated(xRes=0.25, yRes=0.6, resampleAlg="cubic")] * 2,
    "finer after": [unchanged, translated(xRes=0.2, yRes=0.2, resampleAlg="cubic")],
    "degrees with alpha": [warped("EPSG:4326", dstAlpha=True)] * 2,
    "Web Mercator": [warped("EPSG:3857", dstAlpha=True)] * 2,
    "feet": [unchanged, warped("+proj=tmerc +lon_0=19 +lat_0=47 +datum=WGS84 +units=us-ft", dstAlpha=True)],
    "black collar": [warped("EPSG:32632")] * 2,
    "nodata and another extent": [
        translated(srcWin=[-50, -20, 400, 380], outputType=gdal.GDT_Int16, noData=-9999),
        unchanged,
    ],
    "PNG with a sidecar": [translated(".png")] * 2,
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_buildings_in_the_later_crs_and_in_true_metres(village, tmp_path, name):
    before, after = (
        form(source, tmp_path / source.name) for form, source in zip(FORMS[name], (village.before, village.after))
    )
    result = detected(scene_of(before, after))
    truth = read_layer(village.truth)
    figures = scores(result, truth)
    assert figures["object_f1"] >= 0.85
    assert figures["missed_changes"] + figures["false_changes"] <= 3
    assert crs.reference(result.crs).IsSame(crs.reference(gdal.Open(str(after)).GetProjection()))
    for row in result.rows:
        assert row.shape.is_valid
        assert row.values["area_m2"] == pytest.approx(reprojected(row.shape, result.crs, truth.crs).area, rel=0.012)


def hide_by_nodata(source, target):
    rewritten(source, target, lambda values: np.where(np.arange(320) < 160, 0, values).astype(np.uint8))
    return translated(noData=0)(target, target.with_name("hidden.tif"))


def hide_by_black(source, target):
    return rewritten(source, target, lambda values: np.where(np.arange(320) < 160, 0, values).astype(np.uint8))


def hide_by_nan(source, target):
    return rewritten(source, target, lambda values: np.where(np.arange(320) < 160, np.nan, values).astype(np.float32))


def hide_by_alpha(source, target):
    alpha = np.broadcast_to(np.where(np.arange(320) < 160, 0, 255), (1, 320, 320))
    rewritten(source, target, lambda values: np.concatenate([values, alpha]).astype(np.uint8))
    copy = gdal.Open(str(target), gdal.GA_Update)
    copy.GetRasterBand(4).SetColorInterpretation(gdal.GCI_AlphaBand)
    return target


def hide_by_mask(source, target):
    copy = gdal.Translate(str(target), str(source))
    copy.CreateMaskBand(gdal.GMF_PER_DATASET)
    copy.GetRasterBand(1).GetMaskBand().WriteRaster(160, 0, 160, 320, b"\xff" * 160 * 320)
    return target


@pytest.mark.parametrize("resampled", [False, True], ids=["copied", "warped"])
@pytest.mark.parametrize("hide", [hide_by_nodata, hide_by_black, hide_by_nan, hide_by_alpha, hide_by_mask])
def test_nothing_is_changed_where_one_date_has_no_data(village, tmp_path, hide, resampled):
    after = (
        translated(xRes=0.3, yRes=0.3, resampleAlg="cubic")(village.after, tmp_path / "after.tif")
        if resampled
        else village.after
    )
    before = hide(village.before, tmp_path / "before.tif")
    if resampled:
        moved = gdal.Open(str(before), gdal.GA_Update)
        moved.SetGeoTransform(np.add(moved.GetGeoTransform(), (0.2, 0, 0, 0, 0, 0)))
        del moved
    scene = scene_of(before, after)
    valid = scene.dates[0].read(scene.grid.window).valid
    middle = scene.grid.width // 2
    assert not valid[:, : middle - 4].any()
    assert valid[4:-4, middle + 6 : -4].all()
    changed = [row for row in detected(scene).rows if row.values["status"] != "unchanged"]
    assert changed
    assert not any(row.shape.intersects(box(360_000, 5_269_840, 360_078, 5_270_000)) for row in changed)


def test_images_without_georeferencing_work_given_a_pixel_size(village, tmp_path):
    bare = [rewritten(source, tmp_path / source.name, place=None) for source in (village.before, village.after)]
    with pytest.raises(InputError, match="Give its pixel size"):
        scene_of(*bare)
    result = detected(scene_of(*bare, pixel_size=0.5))
    assert result.crs == ""
    assert len(result.rows) == pytest.approx(len(read_layer(village.truth).rows), abs=1)
    assert all(box(0, -320, 320, 0).contains(row.shape) for row in result.rows)
    assert all(row.values["area_m2"] == pytest.approx(row.shape.area / 4, abs=0.1) for row in result.rows)
    with pytest.raises(InputError, match="lacks the georeferencing"):
        scene_of(bare[0], village.after, pixel_size=0.5)


def test_coarse_imagery_is_refused(village, tmp_path):
    with pytest.raises(InputError, match=r"too coarse to show buildings: its pixels are 10\.0 m"):
        scene_of(translated(xRes=10, yRes=10)(village.before, tmp_path / "coarse.tif"), village.after)


def test_azimuths_are_from_true_north(village):
    grid = scene_of(village.after).grid
    here = crs.to_degrees([grid.left, grid.top], grid.crs)[0]
    start, end = grid.points_to_pixels(np.array([here, here + (0, 0.001)]), "EPSG:4326") @ [1, 1j]
    assert abs(grid.north) > 1
    assert np.angle(end - start) == pytest.approx(grid.angle(0), abs=1e-3)
    assert grid.azimuth(grid.angle(123)) == pytest.approx(123)
