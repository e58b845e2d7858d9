"""Following folders while an instrument writes to them."""

from collections.abc import Sequence
from pathlib import Path

from ..formats.sources import Signature, candidates, signature

# Acquisition software flushes every second or so. A run that pauses for longer than this is read
# early, with whatever warning it earns, and read again when it has changed.
QUIET_SECONDS = 5.0


class Watch:
    """Tells finished files from those being written, by how long they have stayed the same.

    Times of change are trusted only at the first look: a copy keeps the time of its original,
    and a file server has a clock of its own.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = list(paths)
        self._since: dict[tuple[Path, Signature], float] | None = None
        self._finished: set[tuple[Path, Signature]] = set()
        self.finished: frozenset[Path] = frozenset()
        self.unfinished: frozenset[Path] = frozenset()

    def look(self, now: float) -> bool:
        """Whether anything was finished or removed since the last look. `now` is `time.time()`."""
        states = [(path, signature(path)) for given in self._paths for path in candidates(given)]
        first = self._since is None
        known = self._since or {}
        self._since = {
            state: known.get(state, min(_last_change(state[1]), now) if first else now)
            for state in states
        }
        finished = {state for state, since in self._since.items() if now - since >= QUIET_SECONDS}
        present = {path for path, _ in states}
        changed = first or not finished <= self._finished or not self.finished <= present
        self._finished = finished
        self.finished = frozenset(path for path, _ in finished)
        self.unfinished = frozenset(present - self.finished)
        return changed


def _last_change(files: Signature) -> float:
    return max((nanoseconds for _, _, nanoseconds in files), default=0) / 1e9
