"""The source distribution builds from the same dependencies as the checkout."""

import re
import subprocess
import sys

from helpers import ROOT


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def locked_packages(folder):
    return set(re.findall(r'name = .*\nversion = ".*"', (folder / "Cargo.lock").read_text()))


def test_cargo_and_pip_accept_it(tmp_path):
    python = [sys.executable, "-B", "-m"]
    run(*python, "build", "--sdist", "-n", "-o", tmp_path, cwd=ROOT / "crates/ari-python")
    (archive,) = tmp_path.glob("*.tar.gz")
    run("tar", "-xf", archive, "--strip-components=1", cwd=tmp_path)

    metadata = run("cargo", "metadata", "--locked", "--format-version=1", cwd=tmp_path)
    assert "warning" not in metadata.stderr  # such as that of a default resolver
    assert locked_packages(tmp_path) < locked_packages(ROOT)
    # This runs the archive's own backend, short of compiling.
    flags = ["--dry-run", "--no-deps", "--no-build-isolation"]
    run(*python, "pip", "install", *flags, archive, cwd=tmp_path)
