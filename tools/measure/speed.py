"""Where the time goes. Times are processor time on one thread, in the benchmark's blurs."""

from __future__ import annotations

import resource
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.random import Generator, default_rng
from osgeo import gdal
from scipy.ndimage import gaussian_filter

from ...engine.alignment.registration import estimate_shift
from ...engine.buildings.assembly import assemble
from ...engine.calibration.appearance import random_rectangles
from ...engine.database.histogram import BINS, HistogramClassifier
from ...engine.geometry.rectangles import Rectangles
from ...engine.rectangles.interactions import total_energy
from ...engine.rectangles.population import Population
from ...engine.rectangles.process import RectangleProcess
from ...engine.rectangles.search import optimise
from ...engine.regions.candidates import roof_layers
from ...engine.regions.energy import FittedEnergy
from ...engine.regions.process import RegionProcess
from ...geodata.imagery import DateInput
from ...geodata.raster import RasterInput
from ...geodata.vectors import read_layer
from ...jobs.calibration.calibrate import calibrate
from ...jobs.model import CLASSIC, Model, shipped_network
from ...jobs.request import Request, detected
from ...jobs.view import View
from .bench import open_scene

Result = TypeVar("Result")


def _seconds(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


@lru_cache(maxsize=1)
def _blur() -> float:
    array = default_rng(0).random((1024, 1024), dtype=np.float32)
    return float(np.median([_seconds(lambda: gaussian_filter(array, 4))[0] for _ in range(21)]))


def _timed(name: str, work: Callable[[], Result]) -> Result:
    seconds, result = _seconds(work)
    print(f"{name:34} {seconds / _blur():7.1f} blurs", flush=True)
    return result


def stages(folder: Path) -> None:
    """Each stage of detection on one scene."""
    scene = open_scene(folder)
    model = Model()
    settings = model.settings(scene.grid, 2)
    before, after = _timed("reading", lambda: [date.read(scene.extent) for date in scene.dates])
    shift = _timed("estimating the shift", lambda: estimate_shift(before, after, scene.reach))
    view = View(scene.extent, [_timed("aligning", lambda: shift.align(before)), after])
    maps = _timed("roof network, both dates", lambda: view.with_roofs(model.weights).maps(scene.grid))
    layers = _timed("candidates", lambda: list(roof_layers(maps)))
    energy = FittedEnergy(settings.energy)
    process = _timed("atoms, and their sums", lambda: RegionProcess(maps, layers, None, energy, settings.thresholds))
    objects = _timed("births and deaths", lambda: process.search(process.known()))
    _timed("buildings and outlines", lambda: assemble(objects, process, settings.min_area))


def _mosaic(image: Path, pixel_m: float, scratch: Path) -> str:
    """Three by three copies of an image, resampled."""
    source = gdal.Open(str(image))
    left, step, _, top, _, _ = source.GetGeoTransform()
    width, height = step * source.RasterXSize, step * source.RasterYSize
    corners = ((left + column * width, top - row * height) for row, column in np.ndindex(3, 3))
    copies = [gdal.Translate("", source, format="MEM", outputBounds=(x, y, x + width, y - height)) for x, y in corners]
    path = str(scratch / f"{pixel_m}-{image.name}")
    gdal.Warp(path, copies, xRes=pixel_m, yRes=pixel_m, resampleAlg="cubic", creationOptions=["TILED=YES"])
    return path


def resolutions(folder: Path, scratch: Path) -> None:
    """Whole runs on all cores, on the same land in imagery of 0.5 and 0.25 m. The network is not adapted."""
    gdal.SetCacheMax(16 * 2**20)
    for pixel_m, resolution in ((0.5, None), (0.25, 0.3), (0.25, None)):
        dates = [
            DateInput(RasterInput(_mosaic(folder / name, pixel_m, scratch))) for name in ("before.tif", "after.tif")
        ]
        start = time.perf_counter()
        with detected(Request(dates, model=Model(network=shipped_network()), resolution=resolution)) as tables:
            count = sum(1 for _ in tables.buildings)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        seconds = time.perf_counter() - start
        print(f"imagery {pixel_m}, resolution {resolution}: {seconds:.1f} s, {count} buildings, peak so far {peak} MB")


def _history(process: RectangleProcess, draw: Callable[[int, Generator], Rectangles], count: int) -> np.ndarray:
    """(steps, 2): the births so far, and the energy. Children are off, so that only the birth maps differ."""
    steps = []

    def watch(born: int, population: Population) -> None:
        steps.append((born, total_energy(population, process.settings.priors)))

    schedule = replace(
        process.schedule(process.births()),
        births=count,
        cooling=0.99,
        children=0,
        energy_margin=0,
        min_steps=60,
        max_steps=60,
    )
    optimise(process.score, draw, schedule, process.settings.priors, default_rng(0), watch=watch)
    return np.array(steps)


def birth_maps(folder: Path) -> None:
    """How many births from the birth maps reach the energy that uniform births end on."""
    scene = open_scene(folder)
    settings = calibrate(scene, read_layer(folder / "training.geojson"), CLASSIC).settings(scene.grid, 2)
    maps = scene.read(scene.extent).maps(scene.grid)
    process = RectangleProcess(maps, settings)
    uniform = _history(process, lambda count, rng: random_rectangles(maps.images[1], settings.scales, count, rng), 6000)
    guided = _history(process, process.births().draw, 2000)
    enough = guided[guided[:, 1] <= uniform[-1, 1]]
    print(f"uniform {uniform[-1, 0]:.0f} births, birth maps {enough[0, 0] if len(enough) else np.inf:.0f}")


def histogram() -> None:
    """Learning and classifying 4000 x 4000 pixels of five features."""
    rng = default_rng(0)
    values = {name: low + (high - low) * rng.random((4000, 4000), np.float32) for name, (_, low, high) in BINS.items()}
    inside = values["height"] > 8
    classifier = HistogramClassifier.empty(values)
    _timed("learning", lambda: classifier.learn(values, inside, np.ones_like(inside)))
    _timed("classifying", lambda: classifier.confidence(values))
