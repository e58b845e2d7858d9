"""From the unit in which a file gives its axis to minutes or millilitres."""

from ..core.axis import VOLUME_AXIS, Axis
from ..core.errors import ChromatographyError
from ..core.model import Array
from ..core.timeunits import UNITS

COLUMN_VOLUMES = "cv"


def axis_with(unit: str) -> Axis | None:
    """The axis that has this unit, in any letter case."""
    if unit.lower() == COLUMN_VOLUMES:
        return VOLUME_AXIS
    return next((axis for axis, units in UNITS.items() if unit.lower() in units), None)


def converted(places: Array, unit: str, column_volume: float | None = None) -> tuple[Array, Axis]:
    """`places` in the unit of their axis, and that axis. `column_volume` is in mL."""
    if (axis := axis_with(unit)) is None:
        raise ChromatographyError(f"Its axis is in '{unit}'. Export it in minutes or millilitres.")
    scale = UNITS[axis].get(unit.lower(), column_volume)
    if scale is None:
        raise ChromatographyError(
            "Its axis is in column volumes (CV), and it does not say how large the column is. "
            "Give the column volume, or export it in millilitres."
        )
    return (places if scale == 1 else places / (1 / scale)), axis
