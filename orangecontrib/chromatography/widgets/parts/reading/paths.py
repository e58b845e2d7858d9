"""Paths as a workflow keeps them, so that a folder of workflow and data can be moved."""

import os
from collections.abc import Sequence
from pathlib import Path


def resolved(stored: str, basedir: str | None) -> Path:
    return Path(os.path.abspath(os.path.join(basedir or "", stored)))


def storable(path: Path, basedir: str | None) -> str:
    """Relative to `basedir`, unless the two have no more than a drive or the root in common."""
    base = Path(os.path.abspath(basedir)) if basedir else None
    if base is None or path.parts[:2] != base.parts[:2]:
        return path.as_posix()
    return Path(os.path.relpath(path, base)).as_posix()


def relocated(paths: Sequence[Path], old: Path, new: Path) -> dict[Path, Path]:
    """New places for `paths`, given that `old` is now `new`. Others may have moved with it."""
    moves = [(old, new), (old.parent, new.parent)]
    while old.name == new.name and old != old.parent:
        old, new = old.parent, new.parent
        moves.append((old, new))
    places = {moves[0][0]: moves[0][1]}
    for path in paths:
        guesses = (to / path.relative_to(at) for at, to in moves if path.is_relative_to(at))
        if path not in places and not path.exists():
            places[path] = next((guess for guess in guesses if guess.exists()), path)
    return places
