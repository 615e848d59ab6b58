"""Runs whole programs on files, by the wall clock, and checks what they restore."""

import filecmp
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from compressors import Compressor
from results import Trial


def _seconds(script: str, file: Path, scratch: str) -> float:
    started = time.perf_counter()
    done = subprocess.run(["sh", "-c", script, "sh", file], cwd=scratch, capture_output=True)
    if done.returncode != 0:
        sys.exit(f"{script} failed on {file}: {done.stderr.decode(errors='replace')}")
    return round(time.perf_counter() - started, 5)


def _trial(compressor: Compressor, folder: Path, file: Path) -> Trial:
    with tempfile.TemporaryDirectory() as scratch:
        compress_time = _seconds(compressor.compress, file, scratch)
        decompress_time = _seconds(compressor.decompress, file, scratch)
        if compressor.is_exact and not filecmp.cmp(file, Path(scratch, "restored"), shallow=False):
            sys.exit(f"{compressor.label} did not restore {file}")
        sizes = file.stat().st_size, Path(scratch, "packed.7z").stat().st_size
    return Trial(
        folder.name,
        str(file.relative_to(folder)),
        compressor.label,
        *sizes,
        compress_time,
        decompress_time,
    )


def _is_reference(file: Path) -> bool:
    return file.suffix == ".old" and file.with_suffix(".new").is_file()


def trials(
    compressors: dict[Path, list[Compressor]], runs: int, max_seconds: float
) -> Iterator[Trial]:
    """The programs take turns at each file, so that drift in machine speed affects all alike.

    A trial that takes more than `max_seconds` seconds is not repeated.
    """
    too_slow: set[tuple[Compressor, Path]] = set()
    for _ in range(runs):
        for folder, own in compressors.items():
            files = (path for path in folder.rglob("*") if path.is_file())
            for file in sorted(file for file in files if not _is_reference(file)):
                print(file, file=sys.stderr)
                # Otherwise the first program would pay for the disk.
                file.read_bytes()
                for compressor in [it for it in own if (it, file) not in too_slow]:
                    trial = _trial(compressor, folder, file)
                    if trial.compress_seconds + trial.decompress_seconds > max_seconds:
                        too_slow.add((compressor, file))
                    yield trial
