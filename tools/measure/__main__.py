"""python -m building_change.tools.measure BENCH_FOLDER WHAT [ARGUMENT]"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from ...jobs.tiles.threads import single_threaded_blas
from . import accuracy, confidence, geometry, history, speed
from .bench import Bench

MEASUREMENTS = {
    "examples": lambda bench, count, _: accuracy.with_examples(bench, int(count)),
    "parts": lambda bench, sets, _: accuracy.parts(bench, sets.split(",")),
    "confidence": lambda bench, kept, _: confidence.report(bench, Path(kept)),
    "stereo": lambda bench, _, scratch: accuracy.stereo(bench, scratch),
    "stages": lambda bench, scene, _: speed.stages(bench.folder / "scenes" / scene),
    "resolutions": lambda bench, scene, scratch: speed.resolutions(bench.folder / "scenes" / scene, scratch),
    "births": lambda bench, scene, _: speed.birth_maps(bench.folder / "scenes" / scene),
    "flicker": history.flicker,
    "dating": lambda _, seed, scratch: history.dating(int(seed or 0), scratch),
    "histogram": lambda *_: speed.histogram(),
    "geometry": lambda *_: geometry.compare(),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("what", choices=MEASUREMENTS)
    parser.add_argument(
        "argument",
        nargs="?",
        help="a number of examples, sets such as world,towns, a folder of results, or a scene such as growth/levir-14",
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, single_threaded_blas():
        MEASUREMENTS[args.what](Bench(args.bench), args.argument, Path(scratch))


if __name__ == "__main__":
    main()
