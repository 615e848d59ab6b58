"""Runs whole programs on files, by the wall clock, and checks what they restore."""

import filecmp
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from entrants import Entrant
from results import Trial


def _seconds(script: str, file: Path, scratch: str) -> float:
    started = time.perf_counter()
    done = subprocess.run(["sh", "-c", script, "sh", file], cwd=scratch, capture_output=True)
    if done.returncode != 0:
        sys.exit(f"{script} failed on {file}: {done.stderr.decode(errors='replace')}")
    return round(time.perf_counter() - started, 5)


def _trial(entrant: Entrant, folder: Path, file: Path) -> Trial:
    with tempfile.TemporaryDirectory() as scratch:
        there = _seconds(entrant.compress, file, scratch)
        back = _seconds(entrant.decompress, file, scratch)
        if entrant.is_exact and not filecmp.cmp(file, Path(scratch, "restored"), shallow=False):
            sys.exit(f"{entrant.label} did not restore {file}")
        sizes = file.stat().st_size, Path(scratch, "packed.7z").stat().st_size
    return Trial(folder.name, str(file.relative_to(folder)), entrant.label, *sizes, there, back)


def _is_older_version(file: Path) -> bool:
    return file.suffix == ".old" and file.with_suffix(".new").is_file()


def trials(entrants: dict[Path, list[Entrant]], runs: int, patience: float) -> Iterator[Trial]:
    """The programs take turns at each file, so that a machine's slow spells hit them alike.

    A trial that takes more than `patience` seconds is not repeated.
    """
    too_slow: set[tuple[Entrant, Path]] = set()
    for _ in range(runs):
        for folder, own in entrants.items():
            files = (path for path in folder.rglob("*") if path.is_file())
            for file in sorted(file for file in files if not _is_older_version(file)):
                print(file, file=sys.stderr)
                # Otherwise the first program would pay for the disk.
                file.read_bytes()
                for entrant in [it for it in own if (it, file) not in too_slow]:
                    trial = _trial(entrant, folder, file)
                    if trial.compress_seconds + trial.decompress_seconds > patience:
                        too_slow.add((entrant, file))
                    yield trial
