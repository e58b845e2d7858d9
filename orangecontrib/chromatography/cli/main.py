"""The arguments and exit status of `orange-chromatography`."""

import argparse
import signal
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from ..core.errors import ChromatographyError
from ..formats.export.document import DISTRIBUTION
from .batch import Batch, run_batch
from .demo import demo

SOME_FAILED, NOT_RUN, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(argv))
    try:
        if options.pop("command") == "demo":
            return demo(**options)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # to tidy up as for Ctrl+C
        return 0 if run_batch(Batch(**options)) else SOME_FAILED
    except ChromatographyError as error:
        print(f"Error: {error}", file=sys.stderr)
        return NOT_RUN
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="orange-chromatography", description="Chromatography for Orange."
    )
    parser.add_argument("--version", action="version", version=version(DISTRIBUTION))
    commands = parser.add_subparsers(dest="command", required=True)

    text = "open Orange on the separation example, or print its peaks if there is no display"
    option = commands.add_parser("demo", help=text, description=text).add_argument
    option("--headless", action="store_true", help="print the peaks even if there is a display")

    text = "run a saved workflow on new files, and write its tables, results sheet and reports"
    status = (
        f"Exit status: 0 all went well; {SOME_FAILED} some input failed and the rest were written; "
        f"{NOT_RUN} nothing was written."
    )
    option = commands.add_parser("run", help=text, description=text, epilog=status).add_argument
    option("workflow", type=Path, metavar="WORKFLOW.ows", help="a workflow saved by Orange")
    option(
        "--input",
        dest="inputs",
        type=Path,
        nargs="+",
        action="extend",
        required=True,
        metavar="PATH",
        help="files, or folders to search for them",
    )
    option("--output", type=Path, required=True, metavar="DIR", help="a new or empty folder")
    option("--reader", metavar="TITLE", help="the Detector Reader to feed, if there are several")
    option(
        "--samples",
        type=Path,
        metavar="FILE",
        help="the new files' sample list (.csv, .tab or .xlsx), for the workflow's Sample List",
    )
    option("--each", action="store_true", help="run the workflow on each input separately")
    option(
        "--jobs",
        type=_at_least(1),
        default=Batch.jobs,
        metavar="N",
        help="with --each, how many inputs to work on at once (default: %(default)s)",
    )
    option("--overwrite", action="store_true", help="replace the results that DIR holds")
    option("--chromatograms", action="store_true", help="write every chromatogram table too")
    option(
        "--plots",
        type=_at_least(0),
        default=Batch.plots,
        metavar="N",
        help="with --each, how many inputs get plots; 0 draws none at all (default: %(default)s)",
    )
    option(
        "--timeout",
        type=_at_least(1),
        default=Batch.timeout,
        metavar="SECONDS",
        help="stop work that shows no progress for so long (default: %(default)s)",
    )
    return parser


def _at_least(lowest: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or not lowest <= int(text) <= 10**6:
            raise argparse.ArgumentTypeError(f"give a whole number from {lowest} to a million")
        return int(text)

    return whole_number
