"""Measurements as they are saved, and their totals for each kind of file."""

import csv
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Trial(NamedTuple):
    """One program on one file, once."""

    kind: str
    file: str
    label: str
    original: int
    packed: int
    compress_seconds: float
    decompress_seconds: float


class Total(NamedTuple):
    """One program on the files of a kind. Speeds are in MB/s of the original."""

    original: int
    packed: int
    compress_speed: float
    decompress_speed: float
    packed_by_file: dict[str, int]


# By kind, then by the program's label.
Totals = dict[str, dict[str, Total]]


def save(trials: Iterable[Trial], path: Path) -> None:
    """Writes each trial as it comes, so that a run that is stopped keeps what it has."""
    with path.open("w", newline="", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Trial._fields)
        writer.writerows(trials)


def load(path: Path) -> list[Trial]:
    _, *rows = csv.reader(path.read_text().splitlines())
    return [
        Trial(
            kind,
            file,
            label,
            int(original),
            int(packed),
            float(compress_time),
            float(decompress_time),
        )
        for kind, file, label, original, packed, compress_time, decompress_time in rows
    ]


def _total(trials: list[Trial]) -> Total:
    """A file that was tried several times counts once, at its median times."""
    by_file = defaultdict(list)
    for trial in trials:
        by_file[trial.file].append(trial)
    files = by_file.values()
    original = sum(runs[0].original for runs in files)
    return Total(
        original,
        sum(runs[0].packed for runs in files),
        original / 1e6 / sum(median(run.compress_seconds for run in runs) for runs in files),
        original / 1e6 / sum(median(run.decompress_seconds for run in runs) for runs in files),
        {file: runs[0].packed for file, runs in by_file.items()},
    )


def totals_by_kind(trials: list[Trial]) -> Totals:
    """Leaves out a program that has not been through all files of a kind."""
    totals: Totals = {}
    for kind in dict.fromkeys(trial.kind for trial in trials):
        by_label = defaultdict(list)
        for trial in trials:
            if trial.kind == kind:
                by_label[trial.label].append(trial)
        files = {trial.file for own in by_label.values() for trial in own}
        totals[kind] = {
            label: _total(own)
            for label, own in by_label.items()
            if {trial.file for trial in own} == files and any(trial.original for trial in own)
        }
    return {kind: programs for kind, programs in totals.items() if programs}


def three_digits(speed: float) -> str:
    return f"{speed:,.{0 if speed >= 99.95 else 1 if speed >= 9.995 else 2}f}"
