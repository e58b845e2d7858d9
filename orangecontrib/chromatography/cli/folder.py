"""The output folder: it never holds a half-written file, and nothing in it is replaced unasked."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote

from ..core.errors import ChromatographyError

REPORT = "report.html"
# The report's head names the files that belong to it.
FILE_LINK = '<link rel="alternate" href="{}">'


def check_output(folder: Path, *, overwrite: bool) -> None:
    """Raise now what would otherwise be found after all the work."""
    with _explained(folder):
        if folder.exists() and not folder.is_dir():
            raise ChromatographyError(f"'{folder}' is a file. Name a folder for the output.")
        if not overwrite and folder.exists() and any(folder.iterdir()):
            raise ChromatographyError(
                f"Folder '{folder}' is not empty. Name a new one, "
                "or add --overwrite to replace the results in it."
            )
        tempfile.TemporaryFile(dir=_nearest_existing(folder)).close()


@contextmanager
def publishing(folder: Path, *, overwrite: bool) -> Iterator[Path]:
    """A hidden folder to write in, whose files become those of `folder` if all goes well.

    A new folder appears whole. In one that exists, the earlier report goes first and the new one
    comes last, so a report always stands for a complete set. Other files there are left alone.
    """
    with _explained(folder):
        check_output(folder, overwrite=overwrite)
        existed = folder.exists()
        hidden = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=_nearest_existing(folder)))
        try:
            draft = hidden / "draft"  # which, unlike `hidden`, gets ordinary permissions
            draft.mkdir()
            yield draft
            for path in draft.iterdir():
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
            if existed:
                _replace_results(folder, draft)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                draft.rename(folder)
        finally:
            shutil.rmtree(hidden, ignore_errors=True)


def _replace_results(folder: Path, draft: Path) -> None:
    earlier = _files_of(folder / REPORT)
    (folder / REPORT).unlink(missing_ok=True)
    for path in list(folder.iterdir()):
        if path.name in earlier:
            path.unlink()
    for path in sorted(draft.iterdir(), key=lambda path: path.name == REPORT):
        path.replace(folder / path.name)


def _files_of(report: Path) -> set[str]:
    link = re.compile(r'<link rel="alternate"(?: type="text/csv")? href="([^"]+)">')
    with suppress(FileNotFoundError), report.open(encoding="utf-8", errors="replace") as lines:
        return {unquote(match[1]) for line in lines if (match := link.match(line))}
    return set()


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.parents) if path.exists())


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ChromatographyError(
            f"The results cannot be written to '{folder}': {error.strerror or error}. "
            "Close its files in other programs, or name another folder."
        ) from error
