"""One line of progress on a terminal."""

import shutil
import sys
import threading
import time

# Seconds of work before the line appears by itself.
PATIENCE = 1.0
# While one step goes on, the line is drawn again at this interval.
TICK = 1.0


class Progress:
    """`show=None` shows long work on a terminal and nothing elsewhere; True and False insist."""

    def __init__(self, show: bool | None) -> None:
        if show is not None and not isinstance(show, bool):
            raise TypeError(f"progress must be True, False or None, not {show!r}")
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._enabled = self._terminal if show is None else show
        self._start = time.monotonic()
        self._patience = 0.0 if show else PATIENCE
        self._width = 0
        self._text, self._drawn = "", self._start
        self._lock, self._done = threading.Lock(), threading.Event()
        self._ticker = threading.Thread(target=self._tick, name="fpde progress", daemon=True)

    def update(self, text: str, seconds_ahead: float = 0.0) -> None:
        """Say what is about to be done, which should take `seconds_ahead`."""
        self._text = text
        if self._enabled and time.monotonic() - self._start + seconds_ahead >= self._patience:
            with self._lock:
                self._draw()

    def note(self, text: str) -> None:
        """Change what the next tick shows."""
        self._text = text

    def _tick(self) -> None:
        while not self._done.wait(TICK / 2):
            with self._lock:
                if self._text and time.monotonic() - self._drawn >= TICK:
                    self._draw()

    def _draw(self) -> None:
        self._drawn = time.monotonic()
        line = f"fpde [{self._drawn - self._start:.0f} s] {self._text}"
        if self._terminal:
            line = line[: max(shutil.get_terminal_size().columns - 1, 20)]
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width, self._patience = len(line), 0.0
        else:
            print(line, file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        if self._enabled:
            self._ticker.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._enabled:
            self._done.set()
            self._ticker.join()
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
