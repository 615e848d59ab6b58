"""numcodecs, Zarr, fsspec and pandas."""

import json
import pickle

import fsspec
import numcodecs
import numpy as np
import pandas
import pytest
import zarr
from helpers import ROOT, TEXT, run_script

import aricoder as ari

WEATHER = ROOT / "corpus/data/weather.csv"


def test_they_stay_optional(tmp_path):
    script = """
import sys
sys.modules.update(dict.fromkeys(["fsspec", "numcodecs", "pandas", "zarr"]))
from aricoder import *
assert decompress(compress(b"alone")) == b"alone"
"""
    run_script(script, tmp_path)


@pytest.mark.parametrize("settings", [{}, {"level": 5}, {"level": 2, "model": "lz"}])
def test_the_codec_is_found_by_its_id(settings):
    codec = numcodecs.get_codec({"id": "ari", **settings})
    assert pickle.loads(pickle.dumps(codec)).get_config() == {"id": "ari", **settings}
    packed, room = codec.encode(TEXT), bytearray(len(TEXT))
    assert packed == ari.compress(TEXT, **settings)
    codec.decode(np.frombuffer(packed, np.uint8), out=room)
    assert codec.decode(packed) == room == TEXT
    with pytest.raises(ari.Error, match="limit"):
        codec.decode(packed, out=bytearray(9))


def test_the_codec_refuses_bad_settings_and_objects():
    with pytest.raises(ValueError, match="level"):
        numcodecs.get_codec({"id": "ari", "level": 10})
    with pytest.raises(TypeError):
        numcodecs.get_codec({"id": "ari"}).encode(np.array([None]))


@pytest.mark.parametrize(("order", "dtype"), [("C", "f4"), ("F", ">i2"), ("C", "M8[s]")])
def test_a_zarr_array(tmp_path, order, dtype):
    values = np.arange(50 * 70).reshape(50, 70).astype(dtype)
    codec = numcodecs.get_codec({"id": "ari", "level": 1})
    form = {"shape": values.shape, "chunks": (32, 32), "dtype": dtype, "order": order}
    zarr.open_array(tmp_path, mode="w", compressor=codec, zarr_format=2, **form)[:] = values
    assert json.loads((tmp_path / ".zarray").read_text())["compressor"] == {"id": "ari", "level": 1}
    assert ari.decompress((tmp_path / "0.0").read_bytes()) == values[:32, :32].tobytes(order)
    np.testing.assert_array_equal(zarr.open_array(tmp_path, mode="r")[:], values)


@pytest.mark.parametrize("place", ["{}/weather.csv.ari", "memory://weather.csv.ari"])
def test_pandas_reads_through_fsspec(tmp_path, place):
    ari.register_fsspec()
    url, expected = place.format(tmp_path), pandas.read_csv(WEATHER)
    with fsspec.open(url, "wb", compression="infer") as file:
        file.write(WEATHER.read_bytes())
    with fsspec.open(url) as file:
        assert file.read() == ari.compress(WEATHER.read_bytes())
    for mode in "rb", "rt":
        with fsspec.open(url, mode, compression="infer") as file:
            pandas.testing.assert_frame_equal(pandas.read_csv(file), expected)
    with fsspec.open(url, compression="ari") as file:
        assert file.seek(9) == 9 and file.read(9) == WEATHER.read_bytes()[9:18]


def test_closing_ends_an_upload():
    uploaded = []

    class Upload(fsspec.spec.AbstractBufferedFile):
        def _upload_chunk(self, final=False):
            uploaded.append(self.buffer.getvalue())

    class Remote(fsspec.AbstractFileSystem):
        def _open(self, path, mode, **_):
            return Upload(self, path, mode)

    ari.register_fsspec()
    with Remote().open("notes.ari", "wb", compression="infer") as file:
        file.write(TEXT)
    assert ari.decompress(b"".join(uploaded)) == TEXT
