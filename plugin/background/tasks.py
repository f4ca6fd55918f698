"""Runs one background task at a time, and delivers its result on the main thread."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProcessingException, QgsProcessingFeedback, QgsTask
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...engine.errors import Cancelled, InputError
from ...i18n import tr
from ...jobs.monitor import Monitor
from ...processing_provider.compat import QUIET_TASK

LOG = "Building Change"
CLOSING_SECONDS = 60


class Feedback(QgsProcessingFeedback):
    """Sends an algorithm's messages to the log, and keeps its warnings and errors for the dock."""

    def __init__(self) -> None:
        super().__init__(False)
        self.problems: list[str] = []

    def pushInfo(self, text: str) -> None:
        QgsMessageLog.logMessage(text, LOG, Qgis.MessageLevel.Info, False)

    def pushWarning(self, text: str) -> None:
        self.problems.append(text)

    def reportError(self, text: str, fatal: bool = False) -> None:
        self.problems.append(text)

    def monitor(self) -> Monitor:
        return Monitor(lambda done: self.setProgress(100 * done), self.pushInfo, self.pushWarning, self.isCanceled)


Work = Callable[[Feedback], Any]


def _error_message(error: Exception) -> str:
    """The text to show. Processing reports a bug in an algorithm as an exception whose text is a traceback."""
    text = str(error).strip()
    if isinstance(error, (InputError, QgsProcessingException)) and not text.startswith("Traceback"):
        return text
    details = traceback.format_exc().strip()
    QgsMessageLog.logMessage(details, LOG, Qgis.MessageLevel.Critical)
    return tr("This failed unexpectedly ({error}). Please report it, with the log messages.").format(
        error=details.splitlines()[-1]
    )


class _Task(QgsTask):
    def __init__(self, slot: TaskSlot, title: str, work: Work, on_done: Callable[[Any], None]) -> None:
        super().__init__(title, QUIET_TASK if slot.quiet else QgsTask.Flag.CanCancel)
        self.slot = slot
        self.title = title
        self.work = work
        self.on_done = on_done
        self.feedback = Feedback()
        self.running = threading.Lock()
        self.value: Any = None
        self.error = ""
        self.feedback.progressChanged.connect(self.setProgress, Qt.ConnectionType.DirectConnection)

    def cancel(self) -> None:
        self.feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        with self.running:
            try:
                self.feedback.monitor().checkpoint()
                self.value = self.work(self.feedback)
            except Cancelled:
                self.feedback.cancel()
            except Exception as error:  # nothing may escape into Qt's thread
                self.error = _error_message(error)
        return self.slot.quiet or not (self.error or self.feedback.isCanceled())  # QGIS announces a failure

    def finished(self, result: bool) -> None:
        self.slot.end(self)


class TaskSlot(QObject):
    """Holds one task. Starting another cancels it, and the new task waits for it to end."""

    busy_changed = pyqtSignal()
    progressed = pyqtSignal(float)  # percent
    failed = pyqtSignal(str)
    warned = pyqtSignal(str)

    def __init__(self, quiet: bool = False) -> None:
        """QGIS shows no notification for a `quiet` task, and does not ask before cancelling it."""
        super().__init__()
        self.quiet = quiet
        self._task: _Task | None = None
        self._waiting: _Task | None = None

    @property
    def title(self) -> str:
        """The title of the running task; "" if there is none."""
        return self._task.title if self._task else ""

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def start(self, title: str, work: Work, on_done: Callable[[Any], None]) -> None:
        """`on_done` gets what `work` returns, unless that fails or is cancelled."""
        self.cancel()
        self._waiting = _Task(self, title, work, on_done)
        if self._task is None:
            self._start_waiting()

    def _start_waiting(self) -> None:
        self._task, self._waiting = self._waiting, None
        if self._task is not None:
            self._task.feedback.progressChanged.connect(self.progressed)
            QgsApplication.taskManager().addTask(self._task)
        self.busy_changed.emit()

    def end(self, task: _Task) -> None:
        if task is not self._task:
            return
        self._task = None
        try:
            if not task.feedback.isCanceled():
                self._deliver(task)
        finally:
            del task.work, task.on_done, task.value  # frees the layers that they hold, on this thread
            if self._task is None:
                self._start_waiting()

    def _deliver(self, task: _Task) -> None:
        if task.error:
            self.failed.emit(task.error)
            return
        for problem in task.feedback.problems:
            self.warned.emit(problem)
        task.on_done(task.value)

    def cancel(self) -> None:
        self._waiting = None
        if self._task is not None:
            self._task.cancel()

    def close(self) -> None:
        """Returns once the work has stopped, because the provider that it uses is about to be removed."""
        task, self._task, self._waiting = self._task, None, None
        if task is not None:
            task.cancel()
            if task.running.acquire(timeout=CLOSING_SECONDS):
                task.running.release()
