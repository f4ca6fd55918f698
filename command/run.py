"""From the command's arguments to jobs."""

from __future__ import annotations

from argparse import Namespace

from ..geodata.imagery import DateInput
from ..geodata.layer_files import file_notes
from ..geodata.overwriting import check_outputs
from ..geodata.raster import RasterInput
from ..geodata.staging import write_text
from ..geodata.vectors import driver_for, read_layer, write_layer
from ..i18n import tr
from ..jobs.calibration_report import calibration_report
from ..jobs.choose_model import Adjustments, choose_model
from ..jobs.coverage import COMPARED_FIELDS
from ..jobs.detect import detect
from ..jobs.executors import Execution
from ..jobs.findings import BUILDING_FIELDS, building_rows
from ..jobs.model_file import load_model, save_model
from ..jobs.monitor import Monitor
from ..jobs.sample_town import create_sample_town
from ..jobs.scene import Scene


def _calibrate_or_detect(args: Namespace, monitor: Monitor) -> None:
    detecting = args.command == "detect"
    layers = list(filter(None, [args.output, args.compared])) if detecting else []
    for layer in layers:
        driver_for(layer)
    inputs = filter(None, [*args.images, args.area, args.training, args.model])
    check_outputs(layers, inputs, [] if detecting else list(filter(None, [args.output, args.report])))
    bands = (args.bands or [""]) * 2
    dates = [DateInput(RasterInput(path, roles)) for path, roles in zip(args.images, bands)]
    scene = Scene.open(dates, [read_layer(args.area)] if args.area else [], args.pixel_size, monitor=monitor)
    calibrated = (0.5 if args.training else 0) if detecting else 1
    model = choose_model(
        scene,
        load_model(args.model) if args.model else None,
        read_layer(args.training) if args.training else None,
        Adjustments(args.evidence, tuple(args.sun) or (None, None), args.sensitivity, args.min_area),
        seed=args.seed,
        workers=args.workers,
        monitor=monitor.part(0, calibrated),
    )
    if detecting:
        with detect(
            scene, model, args.seed, Execution(args.workers, args.scheduler), monitor.part(calibrated, 1)
        ) as findings:
            write_layer(args.output, scene.crs, BUILDING_FIELDS, building_rows(findings, scene))
            if args.compared:
                write_layer(args.compared, scene.crs, COMPARED_FIELDS, findings.compared(), multipart=True)
        for layer in layers:
            for note in file_notes(layer, scene.crs):
                monitor.warn(note)
    else:
        save_model(model, args.output)
        if args.report:
            write_text(args.report, calibration_report(model))


def run(args: Namespace, monitor: Monitor) -> None:
    if args.command == "sample-town":
        create_sample_town(args.folder, monitor=monitor)
    else:
        _calibrate_or_detect(args, monitor)
    monitor.info(tr("Wrote {path}").format(path=getattr(args, "folder", None) or args.output))
