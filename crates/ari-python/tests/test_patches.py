import io
import tarfile

import pytest
from helpers import ROOT

import aricoder as ari

OLD = (ROOT / "corpus/text/server.log").read_bytes()
NEW = OLD[20_000:] + b"news" + OLD[:20_000]


def test_the_older_version_is_bytes_or_a_path_and_may_be_compressed(tmp_path):
    path = tmp_path / "old"
    path.write_bytes(OLD)
    forms = [OLD, bytearray(OLD), path, str(path), ari.compress(OLD)]
    (patch,) = {ari.compress(NEW, patch_from=form) for form in forms}
    assert len(patch) < 100
    for form in forms:
        assert ari.decompress(patch, patch_from=form) == NEW


def test_a_wrong_or_missing_older_version_is_an_error(tmp_path):
    patch = ari.compress(NEW, patch_from=OLD)
    with pytest.raises(ari.Error, match="is a patch"):
        ari.decompress(patch)
    for wrong in (NEW, OLD[:-1], b""):
        with pytest.raises(ari.Error, match="wrong older version"):
            ari.decompress(patch, patch_from=wrong)
    with pytest.raises(FileNotFoundError, match="gone"):
        ari.decompress(patch, patch_from=tmp_path / "gone")
    with pytest.raises(ValueError, match="cannot be combined"):
        ari.compress(NEW, patch_from=OLD, long=True)


def test_open_writes_and_seeks_in_a_patch_but_not_over_the_older_version(tmp_path):
    old, patch = tmp_path / "old", tmp_path / "patch"
    old.write_bytes(OLD)
    with ari.open(patch, "wb", patch_from=old, block_size=20_000) as file:
        file.write(NEW)
    with ari.open(patch, patch_from=OLD) as file:
        file.seek(30_000)
        assert file.read() == NEW[30_000:]
    with pytest.raises(ValueError, match="is the older version"):
        ari.open(old, "wb", patch_from=str(old))
    assert old.read_bytes() == OLD


def test_an_indexed_reference_needs_no_temporary_file(tmp_path, monkeypatch):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        for name in ("one", "copy"):
            member = tarfile.TarInfo(name)
            member.size = len(OLD)
            tar.addfile(member, io.BytesIO(OLD))
    old, full = archive.getvalue(), tmp_path / "full.tar.ari"
    new = old[:5000] + b"changed" + old[5007:]
    with ari.open(full, "wb", level=1, block_size=16_384, index=True) as file:
        file.write(old)
    unindexed = ari.compress(old, level=1, block_size=16_384)
    assert full.stat().st_size < 0.7 * len(unindexed)

    monkeypatch.setenv("TMPDIR", str(tmp_path / "missing"))
    patch = ari.compress(new, patch_from=full)
    assert len(patch) < 200
    assert ari.decompress(patch, patch_from=full.read_bytes()) == new
    with pytest.raises(OSError, match="temporary"):
        ari.decompress(patch, patch_from=unindexed)


def test_long_repeats():
    packed = ari.compress(OLD * 3, long=True, block_size=64_000, embedded=False)
    assert len(packed) < len(ari.compress(OLD, block_size=len(OLD), embedded=False)) + 300
    assert ari.decompress(packed) == OLD * 3


def test_flushed_lines_shrink():
    file = io.BytesIO()
    with ari.open(file, "wb") as log:
        for line in OLD.splitlines(keepends=True):
            log.write(line)
            log.flush()
    assert len(file.getvalue()) < len(OLD) / 4
    assert ari.decompress(file.getvalue()) == OLD
