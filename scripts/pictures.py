"""What the scripts that make the manual's pictures share."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from AnyQt.QtCore import QEventLoop, QTimer
from AnyQt.QtGui import QPixmap
from PIL import Image

IMAGES = Path(__file__).parents[1] / "doc" / "images"
_COLOURS = 256  # a palette makes the files a third of the size


@contextmanager
def isolate_settings() -> Iterator[Path]:
    """Keep the user's Orange settings out of the pictures. Enter it before importing Orange."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
            os.environ[name] = home
        yield Path(home)


def settle(milliseconds: int = 400) -> None:
    """Let windows lay themselves out and finish their animations."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def save(picture: QPixmap, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    picture.save(str(path))
    with Image.open(path) as image:
        small = _with_palette(image.convert("RGB"))
    small.save(path, optimize=True)
    print(path)


def _with_palette(image: Image.Image) -> Image.Image:
    """Fewer colours, among them the rare ones of thin curves and the exact ones of backgrounds."""
    small = image.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    pixels, entries = np.asarray(image), np.asarray(small)
    palette = np.zeros((_COLOURS, 3), np.uint8)
    for entry in np.unique(entries):
        palette[entry] = np.median(pixels[entries == entry], axis=0)
    small.putpalette(palette.tobytes())
    return small
