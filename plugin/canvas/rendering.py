"""Draws layers in the background, as the map would."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QImage


class Renderer(QObject):
    """Only the picture that was asked for last is delivered."""

    def __init__(self, take: Callable[[QImage], None]) -> None:
        super().__init__()
        self._take = take
        self._jobs: list[QgsMapRendererSequentialJob] = []  # each must live until it ends
        self._wanted: QgsMapRendererSequentialJob | None = None

    def start(self, settings: QgsMapSettings) -> None:
        self.cancel()
        job = self._wanted = QgsMapRendererSequentialJob(settings)
        job.finished.connect(self._deliver)
        self._jobs.append(job)
        job.start()

    def _deliver(self) -> None:
        if self._wanted is not None and not self._wanted.isActive():
            self._take(self._wanted.renderedImage())

    def cancel(self) -> None:
        self._wanted = None
        for job in self._jobs:
            job.cancelWithoutBlocking()
        self._jobs = [job for job in self._jobs if job.isActive()]

    def stop(self) -> None:
        """Returns once nothing is being drawn."""
        self._wanted = None
        while self._jobs:
            self._jobs.pop().cancel()
