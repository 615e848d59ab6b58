"""`Compressor` and `Decompressor`. Where a test has `kind`, lzma's own must pass it too."""

import copy
import lzma
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import pytest
from helpers import TEXT, run_script

import aricoder as ari


class Kind(NamedTuple):
    compressor: object
    decompressor: object
    error: type

    def packed(self, original):
        compressor = self.compressor()
        return compressor.compress(original) + compressor.flush()


KINDS = {
    "lzma": Kind(lambda: lzma.LZMACompressor(preset=0), lzma.LZMADecompressor, lzma.LZMAError),
    "ari": Kind(lambda: ari.Compressor(block_size=1024), ari.Decompressor, ari.Error),
    "protected": Kind(lambda: ari.Compressor(protect=4), ari.Decompressor, ari.Error),
    "threads": Kind(
        lambda: ari.Compressor(block_size=1024, threads=2),
        lambda: ari.Decompressor(threads=2),
        ari.Error,
    ),
}


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


def state(decompressor):
    return decompressor.eof, decompressor.needs_input, decompressor.unused_data


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"level": 0},
        {"model": "lz", "block_size": 1024},
        {"protect": 4},
        {"patch_from": TEXT[9:]},
    ],
)
def test_pieces_give_the_bytes_of_one_call(options):
    compressor = ari.Compressor(**options)
    pieces = [compressor.compress(TEXT[at : at + 77]) for at in range(0, len(TEXT) + 99, 77)]
    packed = b"".join(pieces) + compressor.flush()
    assert packed == ari.compress(TEXT, **options)
    assert ari.Decompressor(patch_from=options.get("patch_from")).decompress(packed) == TEXT


def test_a_flushed_compressor_is_done(kind):
    compressor = kind.compressor()
    assert kind.decompressor().decompress(compressor.flush()) == b""
    with pytest.raises(ValueError, match="flushed"):
        compressor.compress(b"")
    with pytest.raises(ValueError, match="Repeated"):
        compressor.flush()


@pytest.mark.parametrize("original", [b"", TEXT], ids=["empty", "text"])
def test_one_byte_at_a_time(kind, original):
    decompressor, output = kind.decompressor(), b""
    for byte in kind.packed(original):
        assert decompressor.decompress(b"") == b""
        assert not decompressor.eof and decompressor.unused_data == b""
        output += decompressor.decompress(bytes([byte]))
        assert decompressor.needs_input != decompressor.eof
    assert output == original and state(decompressor) == (True, False, b"")
    for more in b"", b"more":
        with pytest.raises(EOFError):
            decompressor.decompress(more)
    assert decompressor.unused_data == b""


@pytest.mark.parametrize("rest", [b"", b"\0\0\0\0", b"rest" * 5000, None])
def test_what_follows_the_stream_is_unused(kind, rest):
    packed = kind.packed(TEXT)
    rest = packed if rest is None else rest
    decompressor = kind.decompressor()
    assert state(decompressor) == (False, True, b"")
    assert decompressor.decompress(packed + rest) == TEXT
    assert state(decompressor) == (True, False, rest)


def test_max_length_holds_output_back_and_keeps_its_own_copy_of_the_input(kind):
    decompressor, data = kind.decompressor(), bytearray(kind.packed(TEXT) + b"one")
    assert decompressor.decompress(data, 0) == b""
    data.clear()
    assert state(decompressor) == (False, False, b"")
    assert decompressor.decompress(b"two", max_length=1) == TEXT[:1]
    assert state(decompressor) == (False, False, b"")
    assert decompressor.decompress(data=b"", max_length=len(TEXT) - 1) == TEXT[1:]
    assert state(decompressor) == (True, False, b"onetwo")


def test_any_steps_make_progress(kind):
    rng, packed = random.Random(1), kind.packed(TEXT) + b"rest"
    # lzma fails if it is twice asked for nothing.
    least = 0 if kind.error is ari.Error else 2
    for _ in range(20):
        decompressor, output, given = kind.decompressor(), b"", 0
        while not decompressor.eof:
            assert given < len(packed) or not decompressor.needs_input
            size = rng.randrange(900) if decompressor.needs_input or rng.random() < 0.2 else 0
            most = rng.choice([-1, -7, least, 1, 100, 1024, sys.maxsize])
            piece = decompressor.decompress(packed[given : given + size], most)
            assert most < 0 or len(piece) <= most
            output, given = output + piece, given + size
        assert (output, decompressor.unused_data + packed[given:]) == (TEXT, b"rest")


def test_other_data_fails_for_good_and_a_cut_stream_never_ends(kind):
    decompressor = kind.decompressor()
    for data in b"this is not compressed", b"":
        with pytest.raises(kind.error):
            decompressor.decompress(data)
    assert not decompressor.eof
    decompressor = kind.decompressor()
    assert TEXT.startswith(decompressor.decompress(kind.packed(TEXT)[:-1]))
    assert state(decompressor) == (False, True, b"")


def test_misuse_is_refused_and_harms_nothing(kind):
    compressor, decompressor = kind.compressor(), kind.decompressor()
    for misuse in [
        lambda: compressor.compress("text"),
        lambda: decompressor.decompress(None),
        lambda: decompressor.decompress(b"", 1.5),
        lambda: decompressor.decompress(b"", None),
        lambda: pickle.dumps(compressor),
        lambda: copy.copy(decompressor),
    ]:
        with pytest.raises(TypeError):
            misuse()
    with pytest.raises(AttributeError):
        decompressor.eof = True
    assert decompressor.decompress(compressor.compress(b"a") + compressor.flush()) == b"a"


def test_threads_take_turns(kind):
    decompressor = kind.decompressor()
    decompressor.decompress(kind.packed(TEXT), 0)
    with ThreadPoolExecutor(4) as pool:
        pieces = pool.map(lambda _: decompressor.decompress(b"", 1), TEXT)
        assert sorted(b"".join(pieces)) == sorted(TEXT)


def test_damage_beyond_max_length_waits_for_the_next_call():
    packed = bytearray(ari.compress(TEXT[:2048], block_size=1024))
    packed[-99] ^= 1
    decompressor = ari.Decompressor()
    assert decompressor.decompress(packed, 1024) == TEXT[:1024]
    assert state(decompressor) == (False, False, b"")
    with pytest.raises(ari.Error, match="damaged"):
        decompressor.decompress(b"")


def test_parity_mends_and_limits_hold():
    packed = bytearray(ari.compress(TEXT, protect=20))
    packed[99] ^= 1
    assert ari.Decompressor(max_output=len(TEXT)).decompress(packed) == TEXT
    for limit in {"max_output": len(TEXT) - 1}, {"memlimit": 999}:
        with pytest.raises(ari.Error, match="limit"):
            ari.Decompressor(**limit).decompress(packed)
        with pytest.raises(ari.Error, match="limit"):
            ari.decompress(packed, **limit)


@pytest.mark.skipif(sys.platform != "linux", reason="it asks /proc")
def test_memory_is_bounded_and_a_forked_child_does_not_wait_for_threads(tmp_path):
    script = """
import os, re
import aricoder as ari

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10

zeros, before = bytes(1 << 20), peak()
compressor, decompressor = ari.Compressor(0), ari.Decompressor()
packed = b"".join(compressor.compress(zeros) for _ in range(200)) + compressor.flush()
size = len(decompressor.decompress(packed, 1))
while not decompressor.eof:
    size += len(decompressor.decompress(b"", 1 << 20))
assert size == 200 << 20 and peak() - before < 50 << 20

threaded = ari.Decompressor(threads=2)
threaded.decompress(packed, 1)
if os.fork() == 0:
    try:
        threaded.decompress(b"")
    except OSError:
        os._exit(7)
    os._exit(0)
assert os.waitstatus_to_exitcode(os.wait()[1]) == 7
"""
    run_script(script, tmp_path)
