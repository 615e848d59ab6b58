"""The code in the documentation runs."""

import re
import runpy
from pathlib import Path

import pytest
from helpers import ROOT

PACKAGE = ROOT / "crates/ari-python"
GUIDE = ROOT / "docs/guide"


@pytest.mark.parametrize(
    "page", [GUIDE / "python.md", GUIDE / "small-messages.md", PACKAGE / "README.md"]
)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_blocks(page)


def test_the_tutorials_model(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = ROOT / "docs/how-it-works/tutorial.md"
    run_blocks(page)
    assert f"It prints `{capsys.readouterr().out.strip()}`" in page.read_text("utf-8")


def run_blocks(page: Path) -> None:
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    assert blocks
    exec(compile("".join(blocks), page.name, "exec"), {})


def test_the_learned_codec(capsys):
    runpy.run_path(str(PACKAGE / "examples/learned_codec.py"), run_name="__main__")
    bits, error, _ = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert bits < 2.2
    assert error < 4 / 12**0.5  # that of rounding to steps of 4
