"""Putting several files in place together."""

import os
import shutil
import stat
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from uuid import uuid4

from ...core.errors import ChromatographyError


def check_replaceable(paths: Iterable[Path]) -> None:
    """A rename would replace a file that is marked read-only, as a signed report may be."""
    for path in paths:
        if os.path.isdir(path):
            raise ChromatographyError(f"'{path}' is a folder. Choose another name.")
        if os.path.exists(path) and not (
            os.access(path, os.W_OK) and path.stat().st_mode & stat.S_IWUSR
        ):
            raise ChromatographyError(
                f"'{path}' is read-only, so nothing was written. Choose another name."
            )


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write all of the files, or leave all as they were."""
    check_replaceable(contents)
    drafts, earlier = {}, []
    try:
        with ExitStack() as undo:
            for path, content in contents.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts[path] = _beside(path, "part")
                undo.callback(drafts[path].unlink, missing_ok=True)
                drafts[path].write_bytes(content)
            for path, draft in drafts.items():
                if os.path.lexists(path):
                    with suppress(OSError):  # some network drives have no permissions
                        shutil.copymode(path, draft)
                    earlier.append(path.replace(_beside(path, "old")))
                    undo.callback(earlier[-1].replace, path)
                draft.replace(path)
                undo.callback(path.unlink)
            undo.pop_all()
    except OSError as error:
        raise ChromatographyError(
            f"'{path}' cannot be written ({error.strerror}), so nothing was. "
            "Close it if it is open in another program, or choose another place."
        ) from error
    for path in earlier:
        with suppress(OSError):
            path.unlink()


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{uuid4().hex[:12]}.{ending}")
