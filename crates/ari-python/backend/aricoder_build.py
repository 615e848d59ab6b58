"""The PEP 517 build backend: maturin's, with a correct `Cargo.lock` in the source distribution.

maturin leaves out the workspace's other members but keeps their dependencies in the lock file,
which `cargo --locked` then refuses.
"""

import io
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import maturin
from maturin import *  # noqa: F403 (all other hooks)


def build_sdist(sdist_directory: str, config_settings: dict[str, Any] | None = None) -> str:
    with tempfile.TemporaryDirectory() as work:
        name: str = maturin.build_sdist(work, config_settings)
        with tarfile.open(Path(work, name)) as archive:
            # Our own archive needs no filter, but newer Pythons warn unless one is set.
            archive.extraction_filter = lambda member, _: member
            archive.extractall(work)
            members = archive.getmembers()
        root = Path(work, name.removesuffix(".tar.gz"))
        # This drops the unused entries, and keeps the version of every other.
        subprocess.run(["cargo", "update", "--quiet", "--workspace"], cwd=root, check=True)
        with tarfile.open(Path(sdist_directory, name), "w:gz") as archive:
            for member in members:
                content = Path(work, member.name).read_bytes()
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))
    return name
