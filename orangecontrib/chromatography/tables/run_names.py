"""Which run a list means by a name, a file's name or a path."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import PureWindowsPath

from .typed import Names

Parts = tuple[str, ...]

_NUMBERED = re.compile(r" \(\d+\)$")  # as the reader tells runs of one name apart


def file_stem(text: str) -> str:
    path = PureWindowsPath(text)
    return path.stem if any(map(str.isalpha, path.suffix)) else path.name or text  # '12.5' has none


def without_number(run: str) -> str:
    return _NUMBERED.sub("", run)


def find_runs(
    texts: Iterable[str], runs: Collection[str], files: Mapping[str, Sequence[str]]
) -> dict[str, str | None]:
    """The run for each text; None if there is none, or more than one. `files` are paths by run.

    Of files with one name, the folders decide. A path whose folder is not the file's will do only
    if it is from another computer, or no files are known, and no other text means that run.
    """
    names = Names(runs, as_numbers=True)
    by_stem: dict[str, dict[str, list[Parts]]] = defaultdict(lambda: defaultdict(list))
    for name in runs:
        for parts in map(_parts, files.get(name, ())):
            by_stem[parts[-1]][name].append(parts)
        if not files.get(name) and without_number(name) in runs:
            by_stem[without_number(name).casefold()][name] = []
    found: dict[str, str | None] = {}
    loose: dict[str, str | None] = {}
    for text in dict.fromkeys(texts):
        parts, path = _parts(text), PureWindowsPath(text)
        shared = {
            run: max((_shared(parts, own) for own in paths), default=1)
            for run, paths in by_stem.get(parts[-1], {}).items()
        }
        best = [run for run, count in shared.items() if count == max(shared.values())]
        run = best[0] if len(best) == 1 else None
        run = run if best else names.find(path.name) or names.find(file_stem(text))
        found[text] = names.find(text) or run
        if run and not names.find(text) and len(parts) > 1 and shared.get(run, 1) == 1:
            found[text], loose[text] = None, run if path.root or not files.get(run) else None
    rivals = [*found.values(), *{_parts(text): run for text, run in loose.items()}.values()]
    return found | {text: run for text, run in loose.items() if rivals.count(run) == 1}


def _parts(text: str) -> Parts:
    folders = PureWindowsPath(text).parts[:-1]
    return tuple(part.casefold() for part in (*folders, file_stem(text)))


def _shared(first: Parts, second: Parts) -> int:
    """How many parts agree, counted from the end."""
    pairs = list(zip(reversed(first), reversed(second), strict=False))
    return next((count for count, (a, b) in enumerate(pairs) if a != b), len(pairs))
