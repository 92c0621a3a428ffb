"""Writing a file so that a failure leaves the old one whole."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty file beside `path` to write, and move it into place if all goes well.

    It has the suffix of `path`. A link is followed, and a file that is replaced keeps its mode.
    """
    asked = as_path(path)
    target = Path(os.path.realpath(asked))
    mode = _replaceable_mode(target, asked)
    temporary = target.with_name(f".fpde-{secrets.token_hex(6)}{asked.suffix[:16]}")
    try:
        permissions = 0o666 if mode is None else mode | 0o600
        os.close(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, permissions))
    except OSError as error:  # name the user's path, not the temporary one
        raise OSError(error.errno, f"{error.strerror}: cannot write", str(asked)) from None
    try:
        yield temporary
        _flush(temporary, os.O_RDWR)
        if mode is not None:
            temporary.chmod(mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
    with suppress(OSError):  # not every file system can flush a folder
        _flush(target.parent, os.O_RDONLY)


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a str or a pathlib.Path, not {path!r}")
    return Path(path)


def _replaceable_mode(target: Path, asked: Path) -> int | None:
    """The mode of the file at `target`, or None if there is none yet."""
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(mode):
        raise IsADirectoryError(errno.EISDIR, "Is a folder: give the name of a file", str(asked))
    if not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "Is a device or pipe: give the name of a file", str(asked))
    if not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "Is read-only, and so was not replaced", str(asked))
    return stat.S_IMODE(mode)


def _flush(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
