"""Builds the Today corpus in a folder: five kinds of file, each in a folder of its own.

It needs Python 3.11, pip, npm, `hf` from huggingface_hub, and apt with the lists of Debian 12.
The files belong to the authors of their packages, and so are not in the repository.
"""

import argparse
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from subprocess import CalledProcessError
from typing import NamedTuple

import files


class Entry(NamedTuple):
    name: str
    # The start of the SHA-256 of the file on which the published figures were measured.
    digest: str
    make: Callable[[], bytes]


CORPUS = [
    Entry("text/cities.jsonl", "8c180602ada34252", files.cities_json_lines),
    Entry("text/cities.sqlite", "ff6f1b69a3da202d", files.cities_database),
    Entry("text/django.tar", "6ffbb207e4824b97", files.django_sources),
    Entry("text/typescript.js", "d4eeb6e18a598a21", files.typescript_compiler),
    Entry("programs/numpy-arm64.tar", "49b9eb836638d1e7", lambda: files.numpy_modules("aarch64")),
    Entry("programs/numpy-x86-64.tar", "2a2b10f6e1216900", lambda: files.numpy_modules("x86_64")),
    Entry("programs/ruff-arm64", "c32352e1fe9edb58", lambda: files.ruff("aarch64")),
    Entry("programs/ruff-x86-64", "60678dc688542676", lambda: files.ruff("x86_64")),
    Entry("deflated/django.whl", "8363ac062bb4ef7c", files.django_wheel),
    Entry("deflated/manuals.tar", "322a0ff46e2aca74", files.manual_pages),
    Entry("deflated/pdfs.tar", "6ff58e5ead8f8d68", files.r_manuals),
    Entry("deflated/typescript.tgz", "154fae77169f0415", files.typescript_package),
    Entry("photos/backgrounds.tar", "549df08b5380a1fe", files.desktop_photos),
    Entry("floats/minilm.bf16", "258b4abea4902999", files.minilm_bf16),
    Entry("floats/resnet18.f32", "a30925b0da93e3f7", files.resnet_f32),
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="today", description=__doc__)
    parser.add_argument("folder", type=Path, help="files that are there already are kept")
    folder = parser.parse_args().folder
    failures = 0
    for entry in CORPUS:
        path = folder / entry.name
        try:
            content = path.read_bytes() if path.exists() else entry.make()
        except (OSError, CalledProcessError) as error:
            print(f"{entry.name}: {error}", file=sys.stderr)
            failures += 1
            continue
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        # Not a failure: a database holds the version of the SQLite that wrote it.
        is_same = hashlib.sha256(content).hexdigest().startswith(entry.digest)
        remark = "" if is_same else "  differs from the file that was measured"
        print(f"{len(content):>12,}  {entry.name}{remark}")
    if failures:
        sys.exit(f"{failures} of {len(CORPUS)} files could not be made")


if __name__ == "__main__":
    main()
