"""Runs a building finder over a scene of any size, so that no building is cut, doubled or lost at a seam."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from shapely.geometry import box
from shapely.prepared import prep

from ...engine.errors import never_cancel
from ...engine.geometry.polygon_overlap import overlapping
from ...engine.network.architecture import COARSEST
from ...geodata.grid import Grid, Window
from ...geodata.vectors import Row
from ...i18n import tr
from ..coverage import compared_rows, report_gaps, tile_coverage, unplanned
from ..findings import Finding
from ..monitor import Monitor
from ..scene import Scene
from .executors import Execution, run_tiles
from .store import COVERAGE, TileStore
from .threads import single_threaded_blas

TILE_SIDE = 1280  # pixels; larger tiles need more memory, and smaller ones spend more time on their halos
HALO = 64  # pixels read around a tile, so that an ordinary building on its seam is seen whole
EDGE_MARGIN = 12  # pixels; a building this near to a window's edge may continue outside it
CENTRE_TOLERANCE = 8  # pixels by which two tiles may disagree about a building's centre
RETRY_MARGIN = 192  # pixels around a cut building, in the window in which it is detected again
MAX_RETRIES = 3  # per cut building; each takes another detection, in a wider window
SAME_BUILDING = 0.25  # two tiles' findings are duplicates if they share more than this of the smaller one
Finder = Callable[[Window, Callable[[], None]], list[Finding]]  # the buildings in a window; takes a checkpoint


def tiles_of(scene: Scene) -> list[Window]:
    """Each is cut down to the part of the area for which the files hold pixels."""
    stored = scene.stored
    is_near = prep(stored).intersects
    tiles = (tile for tile in scene.extent.split(int(TILE_SIDE * scene.tile_scale)) if is_near(box(*tile.bounds)))
    parts = ((tile, stored.intersection(box(*tile.bounds))) for tile in tiles)
    return [Window.around(part.bounds).clipped(tile) for tile, part in parts if part.area]


def with_halo(tile: Window, grid: Grid, margin: int = HALO) -> Window:
    """The window that is read for a tile. The network sees a place alike only if its coarsest cells fall alike."""
    return grid.on_lattice(tile.grown(margin).clipped(grid.window), COARSEST)


def _exist_at_same_time(*findings: Finding) -> bool:
    """In a history, a building and the one that replaced it overlap, but never appear in the same image."""
    firsts, lasts = ([one.values.get(name) or 0 for one in findings] for name in ("first_image", "last_image"))
    return max(firsts) <= min(lasts)


def _without_duplicates(findings: list[Finding], kept: Sequence[Finding]) -> list[Finding]:
    shapes = [f.outline for f in findings]
    others = [f.outline for f in kept]
    duplicates = {
        i
        for i, j, common in overlapping(shapes, others)
        if common > SAME_BUILDING * min(shapes[i].area, others[j].area) and _exist_at_same_time(findings[i], kept[j])
    }
    return [finding for index, finding in enumerate(findings) if index not in duplicates]


@dataclass(frozen=True)
class WholeBuildings:
    """The tile job: the buildings centred on a tile. One that the window cuts is found again in a window of its own."""

    find: Finder
    grid: Grid

    def _is_cut(self, finding: Finding, window: Window) -> bool:
        near = Window.around(finding.outline.bounds, EDGE_MARGIN).clipped(self.grid.window)
        return near.clipped(window) != near

    def _detected_again(self, cut: Finding, checkpoint: Callable[[], None]) -> list[Finding]:
        whole = [cut]
        for _ in range(MAX_RETRIES):
            window = with_halo(Window.around(whole[0].outline.bounds), self.grid, RETRY_MARGIN)
            found = self.find(window, checkpoint)
            whole = sorted((f for f in found if f.outline.intersects(cut.outline)), key=lambda f: -f.outline.area)
            if not whole or not self._is_cut(whole[0], window):
                break
        return whole

    def __call__(self, tile: Window, checkpoint: Callable[[], None] = never_cancel) -> list[Finding]:
        return self._whole(tile, self.find(with_halo(tile, self.grid), checkpoint), checkpoint)

    def with_coverage(
        self, scene: Scene, tile: Window, checkpoint: Callable[[], None]
    ) -> tuple[list[Finding], Finding]:
        window = with_halo(tile, self.grid)
        found = self.find(window, checkpoint)
        coverage = tile_coverage(scene, tile, window)  # now, while the window need not be read again
        return self._whole(tile, found, checkpoint), coverage

    def _whole(self, tile: Window, found: list[Finding], checkpoint: Callable[[], None]) -> list[Finding]:
        window = with_halo(tile, self.grid)
        home = box(*tile.grown(CENTRE_TOLERANCE).bounds)
        centred = [finding for finding in found if home.contains(finding.outline.centroid)]
        redetected: list[Finding] = []
        for finding in centred:
            if self._is_cut(finding, window) and _without_duplicates([finding], redetected):
                redetected += _without_duplicates(self._detected_again(finding, checkpoint), redetected)
        return redetected + _without_duplicates(
            [finding for finding in centred if not self._is_cut(finding, window)], redetected
        )


class Findings:
    """The buildings of a finished run. Each iteration streams them from disk, a row of tiles at a time."""

    def __init__(self, scene: Scene, tiles: list[Window], job: WholeBuildings, store: TileStore) -> None:
        self._scene = scene
        self._tiles = tiles
        self._job = job
        self._store = store

    def coverage(self) -> list[Finding]:
        """The part of each tile that the images show."""
        return [
            (self._store.load(tile, COVERAGE) or [tile_coverage(self._scene, tile, with_halo(tile, self._job.grid))])[0]
            for tile in self._tiles
        ]

    def compared(self) -> Iterator[Row]:
        """The area that two dates show, or the only one."""
        yield from compared_rows(self._scene, self.coverage())

    def __iter__(self) -> Iterator[Finding]:
        area = prep(self._scene.area)
        at_seams: list[tuple[Window, list[Finding]]] = []
        for tile in self._tiles:
            stored = self._store.load(tile)
            if stored is None:  # damaged or deleted
                with single_threaded_blas():
                    stored = self._job(tile)
            at_seams = [(other, found) for other, found in at_seams if other.bounds[3] >= tile.row - TILE_SIDE]
            neighbours = [f for other, found in at_seams if not other.grown(1).clipped(tile).is_empty for f in found]
            fresh = _without_duplicates(stored, neighbours)
            inner = prep(box(*tile.grown(-HALO).bounds)) if min(tile.shape) > 2 * HALO else None
            at_seams.append((tile, [finding for finding in fresh if not (inner and inner.contains(finding.outline))]))
            yield from (finding for finding in fresh if area.intersects(finding.outline.centroid))


@contextmanager
def find_in_tiles(
    scene: Scene, find: Finder, fingerprint: str, execution: Execution, monitor: Monitor
) -> Iterator[Findings]:
    """Runs all tiles that are not done yet. They stay on disk until the block, which writes them out, succeeds.

    `fingerprint` must change with anything but the scene that the user has asked for. What was estimated from the
    scene is left out, so that a replaced source file spoils only the tiles that it touches.
    """
    tiles = tiles_of(scene)
    job = WholeBuildings(find, scene.grid)
    stamps = scene.stamps()

    def stamp(tile: Window) -> str:
        return hashlib.sha256("".join(one.within(tile.grown(RETRY_MARGIN)) for one in stamps).encode()).hexdigest()[:16]

    store = TileStore(scene.identity() + fingerprint, stamp)
    remaining = [tile for tile in tiles if not store.has(tile)]
    if len(remaining) < len(tiles):
        monitor.info(
            tr("Resuming: {done} of {total} tiles are already done.").format(
                done=len(tiles) - len(remaining), total=len(tiles)
            )
        )
    findings = Findings(scene, tiles, job, store)
    rest = monitor.part(1 - len(remaining) / max(len(tiles), 1), 1)
    try:
        for tile, result in run_tiles(partial(job.with_coverage, scene), remaining, execution, rest):
            store.save(tile, *result)
        report_gaps(scene, [*findings.coverage(), unplanned(scene, tiles)], monitor)
        yield findings
        store.discard()
    finally:
        store.release()
