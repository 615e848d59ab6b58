"""Fetches pinned packages with each registry's own client.

Nothing that they hold is run, but for the `setup.py` from which pip reads a source package's name.
"""

import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path


@cache
def _fetch(pattern: str, *client: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(client, cwd=scratch, stdout=subprocess.DEVNULL, check=True)
        return next(Path(scratch).glob(pattern)).read_bytes()


def wheel(name: str, version: str, machine: str = "x86_64") -> bytes:
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
    target = ["--python-version=3.11", f"--platform=manylinux2014_{machine}"]
    return _fetch("*.whl", *pip, *target, f"{name}=={version}")


def source_package(name: str, version: str) -> bytes:
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
    return _fetch("*.tar.gz", *pip, f"{name}=={version}")


def npm_package(name: str, version: str) -> bytes:
    return _fetch("*.tgz", "npm", "pack", "--silent", "--ignore-scripts", f"{name}@{version}")


def debian_tar(name: str, version: str) -> bytes:
    """The files that a package of Debian 12 installs."""
    # Under root, apt would change to a user who cannot write to the scratch folder.
    apt = ["apt-get", "-qq", "-o", "APT::Sandbox::User=root", "download", f"{name}={version}"]
    unpack = ["dpkg-deb", "--fsys-tarfile", "-"]
    return subprocess.check_output(unpack, input=_fetch("*.deb", *apt))


def safetensors(model: str, revision: str) -> bytes:
    file = "model.safetensors"
    place = [f"--revision={revision}", "--local-dir=.", "--quiet"]
    return _fetch(file, "hf", "download", model, file, *place)
