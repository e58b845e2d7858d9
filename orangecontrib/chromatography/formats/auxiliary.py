"""Telling the instrument's own traces, such as pressure and flow, from detector signals."""

import re

_UNIT = re.compile(
    r"[kM]Pa|m?bar|psi|[mµμun]?l/(?:min|h)|cm/h|CV/h|[°º] ?[CF]|deg ?C|℃|% ?[A-D]|pH"
    r"|[mµμu]l|cm",
    re.IGNORECASE,
)
_VAGUE_UNITS = ("", "%", "C", "K", "Pa", "M", "mM")
_NAME = re.compile(
    r"(?:(?:system|sample|pump|column|oven|cond|gp|delta ?c?|p(?:re|ost) ?c(?:ol)?|linear)[ _]?)*"
    r"(?:pressure|press|flow(?: ?rate)?|temp(?:erature)?|ph)(?:[ _]?(?:\d|[a-d]))?"
    r"|conc(?: [a-d]| q\d)|% ?[a-d]|% ?cond|cond ?%|gradient(?: pump| concentration)?"
    r"|uv cell path length",
    re.IGNORECASE,
)
# UNICORN's calculated baselines, and its UV channels that are switched off by a wavelength of 0.
_NO_MEASUREMENT = re.compile(r".*@\d+,BASE[A-Z]?|UV ?\d_0(?:nm)?")


def is_auxiliary(name: str, unit: str) -> bool:
    """By its unit or, where that does not tell, by its whole name: 'Flow-through' is a sample."""
    if not unit and (ending := re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)):
        name, unit = name[: ending.start()].strip(), ending[1]
    if _UNIT.fullmatch(unit) or _NO_MEASUREMENT.fullmatch(name) or (name, unit) == ("Conc", "%"):
        return True
    return unit in _VAGUE_UNITS and bool(_NAME.fullmatch(name))
