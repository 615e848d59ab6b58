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
        if not filecmp.cmp(file, Path(scratch, "restored"), shallow=False):
            sys.exit(f"{entrant.label} did not restore {file}")
        sizes = file.stat().st_size, Path(scratch, "packed.7z").stat().st_size
    return Trial(folder.name, str(file.relative_to(folder)), entrant.label, *sizes, there, back)


def trials(entrants: list[Entrant], folders: list[Path], runs: int) -> Iterator[Trial]:
    """The programs take turns at each file, so that a machine's slow spells hit them alike."""
    for _ in range(runs):
        for folder in folders:
            for file in sorted(path for path in folder.rglob("*") if path.is_file()):
                print(file, file=sys.stderr)
                # Otherwise the first program would pay for the disk.
                file.read_bytes()
                yield from (_trial(entrant, folder, file) for entrant in entrants)
