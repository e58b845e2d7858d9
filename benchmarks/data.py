"""The folder of public data, which doc/data.md describes."""

import json
import sys
from argparse import ArgumentParser
from pathlib import Path

from tests.helpers import SHARED


def add_data_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--data", type=Path, default=SHARED, metavar="FOLDER", help="see doc/data.md"
    )


def required(path: Path) -> Path:
    if not path.exists():
        sys.exit(f"{path} is not there. Give --data a folder laid out as in doc/data.md.")
    return path


def manifest(folder: Path) -> list[dict]:
    """An entry for each file of `corpus` or `exports`."""
    return json.loads(required(folder / "manifest.json").read_text("utf-8"))
