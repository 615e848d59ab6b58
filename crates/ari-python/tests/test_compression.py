"""compress and decompress."""

import array
import ctypes
import gzip
import io

import ml_dtypes
import numpy as np
import pytest
from helpers import ROOT, TEXT

import aricoder as ari


@pytest.mark.parametrize("level", range(10))
def test_levels(level):
    packed = ari.compress(TEXT, level)
    assert len(packed) < 0.5 * len(TEXT)
    assert ari.decompress(packed) == TEXT


def test_each_model_and_order_is_another_code():
    choices = [{"model": name} for name in ("order0", "adaptive", "ppm", "bwt", "cm", "lz")]
    choices += [{"model": "adaptive", "order": 1}, {"model": "ppm", "order": 2}]
    codes = {ari.compress(TEXT, **choice) for choice in choices}
    assert len(codes) == len(choices)
    assert {ari.decompress(code) for code in codes} == {TEXT}


def test_with_lz_the_level_is_the_effort():
    data = TEXT * (1 + 70_000 // len(TEXT))
    quickest, middle, smallest = (ari.compress(data, effort, "lz") for effort in (1, 5, 9))
    assert quickest == ari.compress(data, 0)
    assert smallest == ari.compress(data, model="lz")
    assert len({quickest, middle, smallest}) == 3
    assert {ari.decompress(code) for code in (quickest, middle, smallest)} == {data}


def test_the_default_level_may_be_given_where_no_level_counts():
    packed = ari.compress(TEXT, level=5, model="ppm")
    assert packed == ari.compress(TEXT, model="ppm")
    with ari.open(io.BytesIO(packed), level=5) as file:
        assert file.read() == TEXT


def test_threads_do_not_change_the_bytes():
    codes = {ari.compress(TEXT, 1, None, threads, block_size=1024) for threads in (0, 1, 3)}
    assert len(codes) == 1
    assert ari.decompress(codes.pop(), threads=3) == TEXT


def test_a_protected_stream_is_mended():
    file = io.BytesIO()
    with ari.open(file, "wt", protect=4) as writer:
        writer.write(TEXT.decode())
    for packed in ari.compress(TEXT, protect=4), file.getvalue():
        damaged = bytes(40) + packed[40:]
        assert ari.decompress(damaged) == TEXT
        with ari.open(io.BytesIO(damaged)) as reader:
            assert reader.read(9) == TEXT[:9]
            reader.seek(-9, io.SEEK_END)
            assert reader.read() == TEXT[-9:]
    assert ari.compress(TEXT, protect=True) == ari.compress(TEXT, protect=4)
    with pytest.raises(ValueError, match="from 0 to 100"):
        ari.compress(TEXT, protect=101)


def test_embedded_formats_can_be_left_alone():
    archive = gzip.compress(TEXT, mtime=0)
    opened, left = ari.compress(archive), ari.compress(archive, embedded=False)
    assert len(opened) < len(archive) < len(left)
    assert archive in left
    assert ari.decompress(opened) == ari.decompress(left) == archive

    file = io.BytesIO()
    with ari.open(file, "wb", embedded=False) as writer:
        writer.write(archive)
    assert file.getvalue() == left
    with pytest.raises(ValueError, match="for writing"):
        ari.open(io.BytesIO(left), embedded=False)


GRID = np.arange(24.0).reshape(4, 6)


@pytest.mark.parametrize(
    "data",
    [b"", bytearray(b"abc"), array.array("i", [1, 2]), GRID, GRID.T, GRID[:, ::2], GRID[:0]],
)
def test_any_buffer_stands_for_its_bytes(data):
    packed = np.frombuffer(ari.compress(data), np.uint8)
    assert ari.decompress(packed.repeat(2)[::2]) == memoryview(data).tobytes()


DATES = np.arange(24).reshape(4, 6).astype("datetime64[s]")


@pytest.mark.parametrize(
    "data",
    [
        DATES,
        DATES.T,
        DATES[:0],
        DATES[1, 1, ...],
        (DATES - DATES[0])[:, ::2],
        np.ones(3, [("On", "M8[D]"), ("Of", "f4")]),
        np.ones(3, [("O", "i2"), ("Of", "f4")]),
        GRID.T.astype(ml_dtypes.bfloat16),
    ],
)
def test_any_array_of_plain_values_stands_for_its_bytes(data):
    assert ari.decompress(ari.compress(data, 1)) == data.tobytes()


RECORDS = np.zeros(2, [("number", "i4"), ("thing", "O")])


@pytest.mark.parametrize(
    "data",
    [
        RECORDS,
        RECORDS[0],
        memoryview(RECORDS),
        np.zeros(2, [("inner", [("things", "O", 3)])]),
        np.zeros(2, [("date", "M8[s]"), ("thing", "O")]),
        (ctypes.py_object * 2)(),
    ],
)
def test_addresses_are_refused(data):
    with pytest.raises(TypeError, match="addresses"):
        ari.compress(data)


def test_files_of_release_1_0():
    original = ari.decompress((ROOT / "crates/ari-stream/tests/fixtures/v1/ppm-6.ari").read_bytes())
    assert len(original) > 1000


def test_joined_streams_and_the_output_limit():
    packed = ari.compress(TEXT) + ari.compress(b"!")
    assert ari.decompress(packed, max_output=len(TEXT) + 1) == TEXT + b"!"
    with pytest.raises(ari.Error, match="limit"):
        ari.decompress(packed, len(TEXT))


def test_all_damage_is_an_error():
    packed = ari.compress(TEXT[:200])
    for place in range(len(packed)):
        flipped = bytearray(packed)
        flipped[place] ^= 1
        for damaged in (packed[:place], flipped, packed + b"x"):
            with pytest.raises(ari.Error):
                ari.decompress(damaged)


@pytest.mark.parametrize(
    "options",
    [
        {"level": 10, "model": "lz"},
        {"level": -1},
        {"level": 10**30},
        {"level": 9, "model": "ppm"},
        {"model": "zip"},
        {"order": 2},
        {"model": "ppm", "order": 17},
        {"threads": -1},
        {"block_size": 1},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError):
        ari.compress(b"", **options)


def test_wrong_types():
    with pytest.raises(TypeError):
        ari.compress("text")
    with pytest.raises(TypeError):
        ari.compress(b"", level=5.0)
    with pytest.raises(TypeError):
        ari.compress(np.array([{}, {}]))
