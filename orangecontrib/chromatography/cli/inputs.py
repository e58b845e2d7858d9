"""The inputs of a batch, and their checksums."""

import hashlib
import os
from pathlib import Path

from ..core.errors import ChromatographyError, collect_warnings
from ..core.model import listing
from ..formats.sources import candidates, find_sources
from .messages import Source


def find_inputs(
    paths: list[Path], output: Path, samples: Path | None = None
) -> tuple[list[Path], list[Path]]:
    """What is to be read under `paths`, and the other files there, except `output` and `samples`.

    A file that is not recognised but ends like those that are, such as an empty export, counts as
    an input, so that it fails by name rather than go missing from the results.
    """
    output = output.resolve()
    given = [Path(os.path.abspath(path.expanduser())) for path in paths]
    if inside := [str(path) for path in given if path.resolve().is_relative_to(output)]:
        raise ChromatographyError(
            f"Input {listing(inside)} is in the output folder. Give the output a folder of its own."
        )
    seen = dict.fromkeys(found for path in given for found in candidates(path))
    files = [path for path in seen if not path.resolve().is_relative_to(output)]
    files = [path for path in files if not (samples and path.resolve() == samples.resolve())]
    with collect_warnings():
        endings = {path: path.suffix.lower() for path in find_sources(given, only=set(files))}
    if not any(path.exists() for path in endings):
        raise ChromatographyError(
            f"No chromatogram was found in {listing(list(map(str, given)))}. Check --input."
        )
    expected = set(endings.values()) - {""}
    inputs = {path: None for path in files if path in endings or path.suffix.lower() in expected}
    return list(inputs), [path for path in files if path not in inputs]


def describe(path: Path, reader: str, error: str = "") -> Source:
    """A file or a folder with its checksum, which is empty if it cannot be read."""
    try:
        size, digest = _of_folder(path) if path.is_dir() else _of_file(path)
    except OSError:
        return Source(path, reader, None, "", error)
    return Source(path, reader, size, digest, error)


def _of_file(path: Path) -> tuple[int, str]:
    if not path.is_file():  # opening a pipe would wait for ever
        raise FileNotFoundError(path)
    with path.open("rb") as file:
        return path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest()


def _of_folder(path: Path) -> tuple[int, str]:
    """The checksum of the lines 'checksum  relative/path' of its files, in byte order of path."""
    files = {os.fsencode(f.relative_to(path).as_posix()): f for f in path.rglob("*") if f.is_file()}
    total, lines = 0, hashlib.sha256()
    for name in sorted(files):
        size, digest = _of_file(files[name])
        total += size
        lines.update(b"%s  %s\n" % (digest.encode(), name))
    return total, lines.hexdigest()
