"""What a run's name and its file's own fields suggest for the sample list."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from Orange.data import Table

from ..core.quantitation.quantities import BLANK, QC, REFERENCE, STANDARD, UNKNOWN
from .columns import RUN
from .recordings import DILUTION, LEVEL, SAMPLE_NAME, SAMPLE_TYPE, WEIGHT
from .standards import run_type
from .typed import TypedTable

Entry = dict[str, Any]

# The first type whose word stands in a name wins: 'blank_std' is a blank. 'Control' is left out,
# since in a name it is more often an untreated sample.
_NAME_WORDS = {
    kind: re.compile(rf"(?<![^\W\d_])(?:{words})(?![^\W\d_])", re.IGNORECASE)
    for kind, words in {
        BLANK: "blank|blk|eluent|diluent|solvent|mobile.?phase",
        QC: "[lmh]?qc|check",
        STANDARD: "standard|std|cal|calib|calibration|calibrant|calibrator",
        REFERENCE: "reference|ref",
    }.items()
}
# 'STD1-2' and 'juice rep 2' are second injections; 'Sample-2' and 'Batch 2' are other samples.
_REPEAT = re.compile(
    r"([^\W\d].*?)(?:(?<=\d)[-_ ]|[-_ ]+(?:r|rep|replicate|inj|injection)[-_ ]?)(\d{1,2})",
    re.IGNORECASE,
)


def propose(
    runs: Sequence[str], fields: Table | None, entered: Mapping[str, Entry]
) -> dict[str, Entry]:
    """For each run, values for what is not `entered`. `fields` is the reader's Runs table."""
    stated = {} if fields is None else _file_fields(fields)
    samples, seen = _samples(runs, stated), Counter[str]()
    proposals = {}
    for run in runs:
        own, file = entered.get(run, {}), stated.get(run, {})
        # Instruments write 1 where nobody entered anything.
        found = {key: file[key] for key in ("dilution", "weight") if file.get(key, 1) != 1}
        sample = own.get("sample", samples.get(run, ""))
        names = [name for name in (sample, file.get("sample"), run) if name]
        said = [file.get("type"), *map(_type_in, names), STANDARD if own.get("level") else ""]
        found["type"] = next((kind for kind in said if kind and kind != UNKNOWN), UNKNOWN)
        kind = own.get("type", found["type"])
        if kind in (STANDARD, QC):
            telling = next((name for name in names if _type_in(name) == kind), names[0])
            level = file.get("level") or level_in(telling)
            found["level"] = f"QC {level}" if kind == QC and "qc" not in level.lower() else level
        if sample:
            seen[sample] += 1
            found |= {"sample": sample, "replicate": float(seen[sample])}
        proposals[run] = {key: value for key, value in found.items() if key not in own}
    return proposals


def level_in(name: str) -> str:
    """A name less its word for a standard or a level: '1' of 'STD1', 'ba_25' of 'std_ba_25'."""
    rest = re.sub(r"^\W*(?:level|lvl|l(?=\d))", "", _NAME_WORDS[STANDARD].sub("", name), flags=re.I)
    return rest.strip(" -_#") or name


def _type_in(name: str) -> str:
    return next((kind for kind, words in _NAME_WORDS.items() if words.search(name)), "")


def _file_fields(fields: Table) -> dict[str, Entry]:
    typed = TypedTable(fields, {})
    columns = {
        "type": list(map(run_type, typed.texts(SAMPLE_TYPE))),
        "level": typed.texts(LEVEL),
        "sample": typed.texts(SAMPLE_NAME),
        "dilution": typed.numbers(DILUTION).tolist(),
        "weight": typed.numbers(WEIGHT).tolist(),
    }
    return {
        run: {key: cell for key, cells in columns.items() if (cell := cells[row]) and cell == cell}
        for row, run in enumerate(typed.texts(RUN))
    }


def _samples(runs: Sequence[str], stated: Mapping[str, Entry]) -> dict[str, str]:
    """The sample of each run that has replicates: by the files' word, or by numbered names."""
    named = defaultdict(list)
    numbered: dict[str, dict[int, str]] = defaultdict(dict)
    for run in runs:
        if sample := stated.get(run, {}).get("sample"):
            named[sample].append(run)
        if repeat := _REPEAT.fullmatch(run):
            numbered[repeat[1]][int(repeat[2])] = run
    groups = [(s, list(n.values())) for s, n in numbered.items() if max(n) == len(n)]
    # A name that every file states was left in the method, and tells nothing.
    groups += [(sample, members) for sample, members in named.items() if len(members) < len(runs)]
    return {run: sample for sample, members in groups if len(members) > 1 for run in members}
