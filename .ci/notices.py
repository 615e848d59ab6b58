"""Writes the licences of what is linked into the programs and the wheel, from its own sources.

With --check it only compares, so that a new dependency cannot be shipped without its notice.
"""

import argparse
import json
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
NOTICES = {"ari": "docs/LICENSE-THIRD-PARTY", "ari-python": "crates/ari-python/LICENSE-THIRD-PARTY"}
TARGETS = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-gnu",
]
RULE = "-" * 80


class Crate(NamedTuple):
    name: str
    licence: str
    folder: Path

    @property
    def offers_apache(self) -> bool:
        return "Apache-2.0" in self.licence.replace("/", " OR ").split(" OR ")

    def texts(self, *patterns: str) -> list[str]:
        files = sorted(file for pattern in patterns for file in self.folder.glob(pattern))
        return [file.read_text().strip("\n") for file in files]


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=ROOT, text=True)


def linked_into(package: str) -> list[Crate]:
    """Macros and build scripts leave none of their own code in the result."""
    targets = [f"--target={target}" for target in TARGETS]
    tree = cargo("tree", "-p", package, "--edges=normal,no-proc-macro", "--prefix=none", *targets)
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    platforms = [f"--filter-platform={target}" for target in TARGETS]
    return sorted(
        Crate(crate["name"], crate["license"], Path(crate["manifest_path"]).parent)
        for crate in json.loads(cargo("metadata", "--format-version=1", *platforms))["packages"]
        if crate["source"] and f"{crate['name']} v{crate['version']}" in linked
    )


def section(subject: str, *texts: str) -> str:
    heading = textwrap.fill(subject, len(RULE), break_on_hyphens=False)
    return f"\n{RULE}\n{heading}\n{RULE}\n" + "".join(f"\n{text}\n" for text in texts)


def notice(crates: list[Crate]) -> str:
    # The C library inside this crate has another author, and only the Apache licence.
    libsais = next(crate for crate in crates if crate.name == "libsais-sys").folder / "libsais"
    source = (libsais / "src/libsais.c").read_text().splitlines()
    author = next(line.strip() for line in source if "Copyright" in line)
    apache = [crate for crate in crates if crate.offers_apache]
    names = ", ".join(crate.name for crate in apache)
    text = "ari is under the MIT licence. Its compiled form also holds the following, unchanged.\n"
    text += section(
        f"Under the Apache License 2.0: libsais, {author}; Rust's standard library;"
        f" and the crates {names}",
        (libsais / "LICENSE").read_text().strip("\n"),
        *(required for crate in apache for required in crate.texts("NOTICE*")),
    )
    for crate in crates:
        if not crate.offers_apache:
            texts = crate.texts("LICEN[CS]E*")
            if not texts:
                sys.exit(f"{crate.name} comes without the text of its licence")
            text += section(f"The crate {crate.name} ({crate.licence})", *texts)
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    only_checks = parser.parse_args().check
    for package, name in NOTICES.items():
        text = notice(linked_into(package))
        if not only_checks:
            (ROOT / name).write_text(text)
        elif (ROOT / name).read_text() != text:
            sys.exit(f"{name} is out of date: run python3 .ci/notices.py")


if __name__ == "__main__":
    main()
