"""Time bands: as a user types them, and with their areas."""

from collections.abc import Sequence

from Orange.data import Domain, Table

from ..core.errors import ChromatographyError
from ..core.integration.bands import Band
from ..core.model import listing
from . import peaks
from .columns import category_column
from .library import COMPOUND
from .typed import TypedTable

BAND = "Band"
_FIELDS = {
    BAND: "name bandname range group fraction compound",
    peaks.START: "from begin starttime startvolume",
    peaks.END: "to stop until endtime endvolume",
}
_OF_PEAKS_ONLY = {
    *(peaks.HALF_WIDTH, peaks.PLATES, peaks.RESOLUTION, peaks.SYMMETRY, peaks.PEAK_TO_VALLEY),
    *(peaks.BOUNDARIES, peaks.MANUAL),
}


def typed_bands(table: Table) -> list[Band]:
    typed = TypedTable(table, _FIELDS)
    if missing := [field for field in _FIELDS if field not in typed]:
        raise ChromatographyError(
            f"The bands in table '{table.name}' have no column {listing(missing)}. "
            f"Head its columns {listing(list(_FIELDS))}."
        )
    starts, ends = (typed.positions(field).tolist() for field in (peaks.START, peaks.END))
    rows = zip(typed.texts(BAND), starts, ends, typed.texts(peaks.START), strict=True)
    return [Band(name, start, end) for name, start, end, cell in rows if name or cell]


def band_table(rows: Sequence[peaks.PeakRow], names: Sequence[str]) -> Table:
    """A peak table in which each band is also a Compound, so that it needs no identifying."""
    metas = [category_column(heading, names) for heading in (BAND, COMPOUND)]
    table = peaks.peak_table(rows, metas=metas, name="Bands")
    kept = [v for v in table.domain.attributes if v.name not in _OF_PEAKS_ONLY]
    return table.transform(Domain(kept, metas=table.domain.metas))
