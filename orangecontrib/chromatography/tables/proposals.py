"""What a run's name and its file's own fields suggest for the sample list."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from Orange.data import Table

from ..core.quantitation.doubts import (
    DOUBTFUL_ENTRY,
    PROPOSED_REPLICATES,
    PROPOSED_TYPE,
    Doubt,
    Doubts,
)
from ..core.quantitation.quantities import BLANK, QC, REFERENCE, STANDARD, UNKNOWN
from .columns import RUN
from .recordings import (
    DATE,
    DILUTION,
    INJECTION_VOLUME,
    LEVEL,
    SAMPLE_NAME,
    SAMPLE_TYPE,
    SOURCE_FILE,
    WEIGHT,
)
from .run_names import file_stem, without_number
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
# Nobody calls a sample 'Blank 2', so this is no guess.
_PLAIN_BLANK = re.compile(r"[\W\d_]*(?:blank|blk)[\W\d_]*", re.IGNORECASE)
# 'STD1-2' and 'juice rep 2' are second injections; 'Sample-2' and 'Batch 2' are other samples.
_REPEAT = re.compile(
    r"([^\W\d].*?)(?:(?<=\d)[-_ ]|[-_ ]+(r|rep|replicate|inj|injection)[-_ ]?)(\d{1,2})",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d \d\d:")
# What belongs to one injection, and scales its amounts.
FACTORS = "dilution", "weight", "volume"


def propose(
    runs: Sequence[str],
    stated: Mapping[str, Entry],
    entered: Mapping[str, Entry],
    levels: Collection[str] = (),
) -> dict[str, Entry]:
    """For each run, values for what is not `entered`.

    `stated` are the `file_fields`, and `levels` those that have amounts.
    """
    samples, seen = replicate_groups(runs, stated), Counter[str]()
    proposals, named_levels = {}, {}
    for run in runs:
        own, file = entered.get(run, {}), stated.get(run, {})
        # Instruments write 1 where nobody entered anything.
        found = {key: file[key] for key in ("dilution", "weight") if file.get(key, 1) != 1}
        found |= {"volume": file["volume"]} if "volume" in file else {}
        sample = own.get("sample", samples.get(run, ""))
        names = [name for name in (sample, file.get("sample"), run) if name]
        said = [file.get("type"), *map(type_in, names), STANDARD if own.get("level") else ""]
        found["type"] = next((kind for kind in said if kind and kind != UNKNOWN), UNKNOWN)
        kind = own.get("type", found["type"])
        if kind in (STANDARD, QC):
            telling = next((name for name in names if type_in(name) == kind), names[0])
            if without_number(telling) in runs:  # a file of the same name from another folder
                telling = without_number(telling)
            named_levels[run] = kind, file.get("level", ""), level_in(telling)
        if sample:
            seen[sample] += 1
            found |= {"sample": sample, "replicate": float(seen[sample])}
        proposals[run] = found
    for run, level in _levels(named_levels, levels).items():
        is_qc = named_levels[run][0] == QC and "qc" not in level.lower()
        proposals[run]["level"] = f"QC {level}" if is_qc else level
    return {
        run: {key: value for key, value in found.items() if key not in entered.get(run, {})}
        for run, found in proposals.items()
    }


def guesses(run: str, row: Entry, proposed: Entry, file: Entry) -> Doubts:
    """What rests on the run's name alone, and could let it off a limit."""
    doubts: Doubts = ()
    by_name = "type" in proposed and file.get("type") != row["type"] != UNKNOWN
    if by_name and not _PLAIN_BLANK.fullmatch(row.get("sample") or run):
        doubts += (Doubt(PROPOSED_TYPE),)
    if proposed.get("sample") and row["type"] == UNKNOWN and file.get("sample") != row["sample"]:
        doubts += (Doubt(PROPOSED_REPLICATES),)
    return doubts


def doubtful_entries(rows: Mapping[str, Entry], strangers: Mapping[str, Entry]) -> dict[str, Doubt]:
    """The runs that a list has probably forgotten, or misspelt.

    They lack the dilution that a replicate, a namesake, or a row of a like name has.
    """
    by_name, groups = replicate_groups(list(rows), {}), defaultdict(list)
    for run, row in rows.items():
        groups["sample", row.get("sample", by_name.get(run)) or run].append(run)
        groups["name", without_number(run)].append(run)
    lacking = {run for run, row in rows.items() if "dilution" not in row}
    others: dict[str, str] = {}
    for members in groups.values():
        if diluted := [run for run in members if rows[run].get("dilution", 1) != 1]:
            others |= {run: f"'{diluted[0]}'" for run in members if run in lacking}
    samples = [run for run in rows if run in lacking and rows[run].get("type") in (None, UNKNOWN)]
    for name in (name for name, row in strangers.items() if row.get("dilution", 1) != 1):
        others |= dict.fromkeys(get_close_matches(file_stem(name), samples), f"the list's '{name}'")
    return {
        run: Doubt(DOUBTFUL_ENTRY, f"{other} has a dilution, and it has none")
        for run, other in others.items()
    }


def level_in(name: str) -> str:
    """A name less its word for a standard or a level: '1' of 'STD1', 'ba_25' of 'std_ba_25'."""
    rest = re.sub(r"^\W*(?:level|lvl|l(?=\d))", "", _NAME_WORDS[STANDARD].sub("", name), flags=re.I)
    return rest.strip(" -_#") or name


def type_in(name: str) -> str:
    return next((kind for kind, words in _NAME_WORDS.items() if words.search(name)), "")


def _levels(runs: Mapping[str, tuple[str, str, str]], listed: Collection[str]) -> dict[str, str]:
    """Each run's level, from its type, its file's level and its name's.

    A level that files state for names with different numbers was left in the method, unless it is
    the only one of them with amounts.
    """
    named = defaultdict(set)
    for kind, stated, own in runs.values():
        named[kind, stated].add(own)

    def is_left_over(kind: str, stated: str) -> bool:
        numbers = {tuple(re.findall(r"\d+", own)) for own in named[kind, stated]} - {()}
        meant = stated in listed and (named[kind, stated] - {stated}).isdisjoint(listed)
        return len(numbers) > 1 and not meant

    left_over = {key for key in named if is_left_over(*key)}
    return {
        run: stated if stated and (kind, stated) not in left_over else _as_listed(own, listed)
        for run, (kind, stated, own) in runs.items()
    }


def _as_listed(level: str, listed: Collection[str]) -> str:
    """'QC mid 2' is an injection of 'QC mid' if only that has amounts, and not another level."""
    repeat = re.fullmatch(r"(.*[^\W\d_])[-_ ]+\d{1,2}", level)
    is_repeat = repeat and repeat[1] in listed and level not in listed
    return repeat[1] if repeat and is_repeat and repeat[1].upper() != "QC" else level


def file_fields(fields: Table | None) -> dict[str, Entry]:
    """What the reader's Runs table states of each run. "order" needs a clear date for all."""
    if fields is None:
        return {}
    typed = TypedTable(fields, {})
    dates = typed.texts(DATE)
    dated = all(map(_DATE.match, dates)) and len(set(dates)) == len(dates)
    ranks = {date: float(rank) for rank, date in enumerate(sorted(dates), 1) if dated}
    columns: dict[str, list[Any]] = {
        "type": list(map(run_type, typed.texts(SAMPLE_TYPE))),
        "level": typed.texts(LEVEL),
        "sample": typed.texts(SAMPLE_NAME),
        "dilution": typed.numbers(DILUTION).tolist(),
        "weight": typed.numbers(WEIGHT).tolist(),
        "volume": typed.numbers(INJECTION_VOLUME).tolist(),
        "order": list(map(ranks.get, dates)),
        "files": [text and text.split("; ") for text in typed.texts(SOURCE_FILE)],
    }
    return {
        run: {key: cell for key, cells in columns.items() if (cell := cells[row]) and cell == cell}
        for row, run in enumerate(typed.texts(RUN))
    }


def source_files(stated: Mapping[str, Entry]) -> dict[str, list[str]]:
    return {run: entry.get("files", []) for run, entry in stated.items()}


def replicate_groups(runs: Sequence[str], stated: Mapping[str, Entry]) -> dict[str, str]:
    """The sample of each run that has replicates: by the files' word, or by numbered names.

    Bare numbers must count from 1, though one of them may be missing.
    """
    named, said = defaultdict(list), set()
    numbered: dict[str, dict[int, str]] = defaultdict(dict)
    for run in runs:
        if sample := stated.get(run, {}).get("sample"):
            named[sample].append(run)
        if repeat := _REPEAT.fullmatch(run):
            numbered[repeat[1]][int(repeat[3])] = run
            said |= {repeat[1]} if repeat[2] else set()
    groups = [
        (s, list(n.values())) for s, n in numbered.items() if s in said or max(n) <= len(n) + 1
    ]
    # A name that every file states was left in the method, and tells nothing.
    groups += [(sample, members) for sample, members in named.items() if len(members) < len(runs)]
    return {run: sample for sample, members in groups if len(members) > 1 for run in members}
