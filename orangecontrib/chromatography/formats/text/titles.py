"""What the title of a column says: its role, its name and its unit."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from math import isfinite, nan
from urllib.parse import unquote

from ...core.axis import TIME_AXIS, VOLUME_AXIS, Axis
from ...core.model import Channel
from ...core.timeunits import MINUTES_IN, WORDS, unit_in_name
from ..axis_units import COLUMN_VOLUMES, axis_with
from ..traces import heading, wavelength_heading
from .cells import header_number

_SIGNAL_UNIT = re.compile(
    r"(?!(?-i:UV))(?:\d+ ?)?[mµμunpfk]?(?:A\.?U\.?|Abs|V|Volts?|A|RIU"
    r"|S(?:/cm)?|C|LU|LSU|EU|R?FU|OD)|counts?"
    r"|cps|%|°C|bar|psi|[kM]?Pa|мк?В|[пн]А|В|m?l/min",
    re.IGNORECASE,
)
_ENDING = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|[,/_]\s*([^,/_]+))")
_TIME_WORD = re.compile(
    rf"(?<![^\W\d_])(?:(?:retentions?)?(?:{WORDS[TIME_AXIS]})|rt|timestamp|clock)(?![^\W\d_])"
)
_VOLUME_WORD = re.compile(rf"(?<![^\W\d_])(?:{WORDS[VOLUME_AXIS]})(?![^\W\d_])")
_ROLES = {
    **dict.fromkeys(("run", "sample", "sample name", "injection"), "run"),
    **dict.fromkeys(("channel", "detector"), "channel"),
    **dict.fromkeys(
        ("#", "index", "no", "no.", "nr", "nr.", "n", "point", "row", "scan", "№"), "index"
    ),
}
_WIDE_BRACKETS = str.maketrans("（）［］\u00a0", "()[] ")
_SIEMENS = ("S", "mS")
_AXIS = re.compile(r"x ?[(\[](\w+)[)\]]")  # as in 'X(Minutes)'
_WAVELENGTHS = (150, 1100)  # nm; a number outside them names something else
_ORANGE_NUMERIC = ("c", "continuous")


@dataclass(frozen=True)
class Title:
    """`role` is 'time', 'volume', 'signal', 'index', 'run', 'channel' or 'text'.

    A time or volume counts in `multiple` times its `time_unit`; NaN if that is not understood.
    """

    name: str
    role: str
    channel: Channel
    time_unit: str = ""
    multiple: float = 1.0
    axis: Axis = TIME_AXIS


@lru_cache(maxsize=1024)  # the files of a batch have the same titles
def title(name: str, unit: str = "") -> Title:
    """A column's title, from its name and its cell in a row of units."""
    name, unit = name.translate(_WIDE_BRACKETS), unit.translate(_WIDE_BRACKETS).strip("()[]- ")
    text = f"{name} ({'' if unit in _SIEMENS else unit})".lower()
    words = re.findall(r"[^\W\d_]+", text.replace("h:mm", "").replace("mm:ss", ""))
    stated = None if unit in _SIEMENS else axis_with(re.sub(r"^[\d\s.,/]+|\.$", "", unit))
    if is_time(name) or stated == TIME_AXIS:
        units = [word for word in words if word in MINUTES_IN]
        return _axis_title(Title(name, "time", heading(name)), units, text)
    plain = _plain_title(name, unit)
    units = [word for word in words if axis_with(word) == VOLUME_AXIS]
    if not re.search(r"(?:[(\[/_,]|\bin) ?l\b", text):  # a lone letter may be part of a name
        units = [word for word in units if word != "l"]
    bracketed = axis_with(plain.channel.unit) == VOLUME_AXIS
    named = is_axis(name) or _VOLUME_WORD.search(text) and (units or not plain.channel.unit)
    if not (stated or bracketed or named):
        return plain
    units = units or [COLUMN_VOLUMES] * bool(re.search("column[ _]vol", text))
    return _axis_title(replace(plain, role="volume", axis=VOLUME_AXIS), units, text)


def _axis_title(column: Title, units: list[str], text: str) -> Title:
    """With the last of `units`, and the factor that `text` puts before it, as in '1/100 min'."""
    if not units:
        return column
    unit, multiple = rf"(?<![^\W\d_]){units[-1]}(?![^\W\d_])", 1.0
    if part := re.search(rf"(?<![\d.])1 ?/ ?([1-9]\d*) ?{unit}", text):
        multiple = 1 / float(part[1])
    elif factor := re.search(rf"(?:[(\[/]|\bin) ?(\d+(?:[.,]\d+)?(?:e-?\d+)?) ?{unit}", text):
        # 'Time (30 min)' may as well be the length of the run.
        stated = header_number(factor[1])
        multiple = stated if 0 < stated <= 1 or MINUTES_IN.get(units[-1], 1) < 1 / 60 else nan
    elif re.search(
        rf"{unit}[)\]]? ?[/*x×·] ?\(?\d|[*x×^] ?-?[\d.]+ ?{unit}|10\S*-\d ?{unit}", text
    ):
        multiple = nan
    return replace(column, time_unit=units[-1], multiple=multiple)


def _plain_title(name: str, unit: str) -> Title:
    short = name
    if (match := _ENDING.fullmatch(name)) and match[1]:
        ending = match[match.lastindex or 0].strip()
        # After a slash or underscore, a single letter more often tells detectors A and B apart.
        if match[3] or (_SIGNAL_UNIT.fullmatch(ending) and len(ending) > (ending != "V")):
            short, unit = match[1], unit or ending
    elif not unit and not name.islower() and len(name) > 1 and _SIGNAL_UNIT.fullmatch(name):
        unit = name
    wavelength = header_number(short.removesuffix("nm"))
    if _WAVELENGTHS[0] <= wavelength <= _WAVELENGTHS[1]:
        return Title(name, "signal", wavelength_heading(wavelength, unit))
    return Title(name, _ROLES.get(name.lower(), "signal"), heading(short, unit))


def with_numbers(column: Title) -> Title:
    """The title of a column that holds numbers: 'Detector' or 'Sample' may then head a signal."""
    if column.role == "channel" or column.name.lower() == "sample":
        return replace(column, role="signal" if column.role == "channel" else "index")
    return column


def is_time(name: str) -> bool:
    name = name.translate(_WIDE_BRACKETS)
    if (axis := _AXIS.fullmatch(name.lower())) and axis[1] in MINUTES_IN:
        return True
    return unit_in_name(name) is not None or bool(_TIME_WORD.search(name.lower()))


def is_axis(name: str) -> bool:
    """Whether a cell heads times, or plainly heads volumes."""
    name = name.translate(_WIDE_BRACKETS)
    return is_time(name) or name == "CV" or unit_in_name(name, VOLUME_AXIS) is not None


def is_unit(cell: str) -> bool:
    bare = cell.strip("()[] ")
    bracketed = cell[:1] in ("(", "[")
    return bracketed or bool(axis_with(bare.rstrip(".")) or _SIGNAL_UNIT.fullmatch(bare))


def orange_titles(rows: list[list[str]]) -> list[Title]:
    """Titles from the three rows that Orange's Save Data writes: names, types and flags."""
    if len(rows) > 1 and sum(cell == "continuous" for cell in rows[-1]) > 1:
        rows = [*rows[-2:], [""] * len(rows[-1])]  # a row of empty flags is no line at all
    if len(rows) != 3 or sum(cell in _ORANGE_NUMERIC for cell in rows[1]) < 2:
        return []
    titles = [_annotated(*cells) for cells in zip(*rows, strict=False)]
    if any(
        column.role in ("time", "volume") and "meta" in flags
        for column, flags in zip(titles, rows[2], strict=False)
    ):
        return titles
    return [
        title(column.name, column.channel.unit) if column.role == "signal" else column
        for column in titles
    ]


def _annotated(name: str, kind: str, flags: str) -> Title:
    words = [word.replace("\\ ", " ") for word in re.split(r"(?<!\\) ", flags)]
    stated = {key: value for key, _, value in (word.partition("=") for word in words)}
    unit = stated.get("unit", "")
    plain = title(name, unit)
    if kind not in _ORANGE_NUMERIC:
        return replace(plain, role="run" if name.lower() == "run" else "text")
    if "meta" in stated or "class" in stated:
        return plain if plain.role in ("time", "volume", "run") else replace(plain, role="text")
    wavelength, doubt = (
        header_number(stated.get(key, "")) for key in ("wavelength", "component area doubt")
    )
    channel = heading(name, unit, wavelength if isfinite(wavelength) else None)
    channel = replace(channel, auxiliary=channel.auxiliary or stated.get("auxiliary") == "True")
    if isfinite(doubt):
        channel = replace(channel, component=True, area_doubt=doubt)
        channel = replace(channel, measured_on=unquote(stated.get("measured on", "")[1:-1]))
        purity, _, caveat = unquote(stated.get("component verdict", "")[1:-1]).partition(": ")
        channel = replace(channel, purity=purity, caveat=caveat)
    return Title(name, "signal", channel)
