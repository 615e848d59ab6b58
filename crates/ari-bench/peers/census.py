"""The census: one compressor beside its peers, on packages of this system drawn at random."""

import io
import os
import random
import shutil
import subprocess
import tarfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean, median

from results import Total

DEFAULT_PROGRAMS = ("ari-5", "xz-6", "bzip3")
# Each package is cut to this many bytes, which keeps a census to minutes.
MAX_SIZE = 4_000_000


def _lines(*command: str) -> list[str]:
    done = subprocess.run(command, check=True, capture_output=True)
    return os.fsdecode(done.stdout).splitlines()


def _population() -> list[str]:
    """The installed packages, or directories on a system without dpkg."""
    if shutil.which("dpkg-query"):
        return sorted(_lines("dpkg-query", "--show", "--showformat", "${binary:Package}\n"))
    places = (Path("/usr", name) for name in ("include", "lib", "lib64", "libexec", "share"))
    return sorted(str(path) for place in places for path in place.glob("*") if path.is_dir())


def _files(name: str) -> Iterator[Path]:
    is_directory = name.startswith("/")
    paths = Path(name).rglob("*") if is_directory else map(Path, _lines("dpkg-query", "-L", name))
    for path in sorted(paths):
        if os.access(path, os.R_OK) and path.is_file() and not path.is_symlink():
            yield path


def _tar(files: Iterable[Path]) -> bytes:
    """Empty if there are no files."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for file in files:
            archive.add(file)
            if buffer.tell() >= MAX_SIZE:
                break
        if not archive.getmembers():
            return b""
    return buffer.getvalue()[:MAX_SIZE]


def draw(seed: int, count: int, folder: Path) -> None:
    """Writes a tar for each of `count` packages, or for all if there are fewer."""
    names = _population()
    random.Random(seed).shuffle(names)
    for name in names:
        if count > 0 and (tar := _tar(_files(name))):
            (folder / f"{name.strip('/').replace('/', '-')}.tar").write_bytes(tar)
            count -= 1


def report(totals: dict[str, Total], labels: list[str]) -> str:
    """Compares the first program with the best of the others in size, and the second in speed."""
    ours, peers = totals[labels[0]], [totals[label] for label in labels[1:]]
    shares = {
        file: size / min(peer.packed_by_file[file] for peer in peers)
        for file, size in ours.packed_by_file.items()
    }
    worst_first = sorted(shares, key=lambda file: -shares[file])
    return "\n".join(
        [
            f"{len(shares)} packages of {ours.original:,} bytes, as fractions of the best peer:",
            f"geometric mean {geometric_mean(shares.values()):.3f}",
            f"median {median(shares.values()):.3f}",
            f"best {min(shares.values()):.3f}",
            f"larger on {sum(share > 1 for share in shares.values())}",
            f"speed, as a multiple of that of {labels[1]}:",
            f"  compress {ours.compress_speed / peers[0].compress_speed:.2f}",
            f"  decompress {ours.decompress_speed / peers[0].decompress_speed:.2f}",
            "the worst:",
            *(f"  {shares[file]:.3f} {file!a}" for file in worst_first[:10]),
        ]
    )
