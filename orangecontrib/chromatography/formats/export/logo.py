"""A laboratory's logo, as a PNG that is small enough to be kept in a workflow."""

from io import BytesIO
from pathlib import Path

from PIL import Image, ImageOps

from ...core.errors import ChromatographyError

ROOM = 150.0, 45.0  # points
_PIXELS_PER_POINT = 4  # 288 dpi


def read_logo(source: Path | bytes) -> bytes:
    name = f"'{source.name}'" if isinstance(source, Path) else "The logo"
    try:
        file = source if isinstance(source, Path) else BytesIO(source)
        with Image.open(file, formats=["PNG", "JPEG", "GIF", "BMP", "TIFF"]) as original:
            image = ImageOps.exif_transpose(original).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise ChromatographyError(
            f"{name} cannot be read as a picture. Choose a PNG or JPEG file for the logo."
        ) from error
    image.thumbnail((ROOM[0] * _PIXELS_PER_POINT, ROOM[1] * _PIXELS_PER_POINT))
    content = BytesIO()
    image.save(content, "PNG")
    return content.getvalue()


def printed_size(logo: bytes) -> tuple[float, float]:
    """Width and height in points."""
    width, height = Image.open(BytesIO(logo)).size
    scale = min(ROOM[0] / width, ROOM[1] / height)
    return width * scale, height * scale
