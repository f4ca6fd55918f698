"""The progress bar and the messages of the command."""

from __future__ import annotations

from typing import TextIO

BAR_WIDTH = 30  # characters


class ProgressBar:
    """Redraws one line on a terminal. In a log it writes a line every 10%."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._live = stream.isatty()
        self._shown = -1

    def show(self, done: float) -> None:
        percent = int(100 * done) if self._live else int(10 * done) * 10
        if percent != self._shown:
            bar = ("#" * int(BAR_WIDTH * done)).ljust(BAR_WIDTH, ".")
            print(f"[{bar}] {percent:3}%", end="\r" if self._live else "\n", file=self._stream, flush=True)
            self._shown = percent

    def write_line(self, text: str) -> None:
        print(text.ljust(BAR_WIDTH + 8 if self._live else 0), file=self._stream, flush=True)
