"""One line of progress on a terminal."""

import shutil
import sys
import time

# Seconds of work before the line appears by itself.
PATIENCE = 1.0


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

    def update(self, text: str, seconds_ahead: float = 0.0) -> None:
        """Say what is about to be done, which should take `seconds_ahead`."""
        elapsed = time.monotonic() - self._start
        if not self._enabled or elapsed + seconds_ahead < self._patience:
            return
        line = f"fpde [{elapsed:.0f} s] {text}"
        if self._terminal:
            line = line[: max(shutil.get_terminal_size().columns - 1, 20)]
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width, self._patience = len(line), 0.0
        else:
            print(line, file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
