"""Arguments in, exit status out."""

from __future__ import annotations

import argparse
import gc
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from .. import __version__
from .._analysis.statistics.rotation import ROTATIONS
from .._analysis.tables.messages import printable
from .._extras import missing_extra
from . import analyze, demo
from .reading import add_arguments


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"nonstat-fast: error: {message}; see {self.prog} --help\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="nonstat-fast",
        description="Measure how non-stationary a table of time series is.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"nonstat-fast {__version__}")
    commands = parser.add_subparsers(required=True, dest="command")
    text = "draw a panel with known parameters, fit it, and time the density"
    commands.add_parser("demo", help=text, description=text).set_defaults(run=demo.run)

    text = "fit the four families to a table with a row for each time step"
    command = commands.add_parser("analyze", help=text, description=text, allow_abbrev=False)
    command.set_defaults(run=analyze.run)
    add = command.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="CSV, TSV, spaced text, xlsx, xls, Parquet, npy or MATLAB, plain or compressed; "
        "several files, or a folder or zip of them, are joined by date",
    )
    add("--prices", action="store_true", help="the values are prices: take log returns")
    add("--epoch", type=int, metavar="STEPS", help="measure df_epoch in epochs of this length")
    add("--json", action="store_true", help="print one JSON object instead of the table")
    add("--report", metavar="OUT.html", help="also write a self-contained page with plots")
    add("--horizon", type=int, default=1, metavar="ROWS", help="take returns over this many rows")
    add("--local", type=int, metavar="STEPS", help="normalise by this many latest returns")
    add("--spectrum", action="store_true", help="fit under the spectrum of the measured D")
    add("--window", type=int, metavar="STEPS", help="the window of the rolling fit")
    add("--block", type=int, metavar="STEPS", help="the blocks that errors treat as independent")
    add(
        "--max-missing",
        type=float,
        metavar="SHARE",
        help="drop series with a larger share of gaps (default 1/K, at most 0.1)",
    )
    add(
        "--rotation",
        choices=ROTATIONS,
        default="auto",
        help="rotate by the eigenvectors of other rows (held-out) or of all rows (paper); "
        "auto takes the paper's where its bias is negligible",
    )
    add_arguments(command)
    return parser


def _with_codes_attached(arguments: Sequence[str]) -> list[str]:
    """argparse would take the code in --gap -1e30 for a flag."""
    attached: list[str] = []
    for argument in arguments:
        if attached[-1:] == ["--gap"] and not argument.startswith("--"):
            attached[-1] += f"={argument}"
        else:
            attached.append(argument)
    return attached


def _fail(message: str, status: int = 1) -> int:
    print("nonstat-fast: error:", *map(printable, message.split()), file=sys.stderr)
    return status


def _flush() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit flushes again
        raise


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Importing and plotting make many objects and little garbage, so searching them is waste."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    if sys.stderr is None:  # print would send the notes to stdout instead
        sys.stderr = io.StringIO()
    if sys.stdout is None:
        return _fail("stdout is closed; to discard the answer, send it to " + os.devnull)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has no letter for most names
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(
        _with_codes_attached(sys.argv[1:] if arguments is None else arguments)
    )
    try:
        try:
            with _collector_paused():
                options.run(options)
                if arguments is None:  # the process ends here, and would search them once more
                    gc.freeze()
        finally:
            _flush()
    except BrokenPipeError:
        return 141
    except ImportError as error:
        # One with a path was found but did not load, as happens when memory runs out.
        return _fail(
            f"cannot load {error.name}: {error}" if error.path else missing_extra(error.name)
        )
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, ArithmeticError) as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("out of memory; use fewer series, or nonstat_fast.analyze on a Dask array")
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    return 0
