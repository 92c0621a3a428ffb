"""The `fpde` command.

A subcommand is a module in COMMANDS, named as it is typed. The first line of its docstring is its
help, and it has `add_arguments(parser)` and `run(arguments)`. It reports bad input by raising.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from numpy.linalg import LinAlgError

from .._util import cmake_dir
from . import fit, info, paper

COMMANDS = [
    fit,
    paper,
    info,
]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see `{self.prog} --help`)\n")


def _make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fpde", description="Solves fractional advection-dispersion-reaction equations."
    )
    parser.add_argument("--version", action="version", version=f"fpde {info.version()}")
    parser.add_argument(
        "--cmake-dir", action="store_true", help="print the folder to give CMake as fpde_DIR"
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in COMMANDS:
        description = command.__doc__ or ""
        subparser = subparsers.add_parser(
            command.__name__.rpartition(".")[2],
            help=description.partition("\n")[0],
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.add_arguments(subparser)
        subparser.set_defaults(command=command)
    return parser


def _complain(kind: str, message: object) -> None:
    print(f"fpde: {kind}: {message}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _complain("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and returns the exit status."""
    parser = _make_parser()
    arguments = parser.parse_args(argv)
    if "command" not in arguments and not arguments.cmake_dir:
        parser.print_help()
        return 0
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            if arguments.cmake_dir:
                print(cmake_dir())
            else:
                arguments.command.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `fpde paper | head`; Python flushes stdout again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _complain("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, TypeError, MemoryError, ImportError, LinAlgError) as error:
        _complain("error", str(error) or type(error).__name__)
        return 1
    return 0
