"""Generators of pathological inputs, each of about a given number of bytes."""

import base64
import json
import random
import struct
import zlib
from collections.abc import Callable
from string import ascii_lowercase, digits
from typing import NamedTuple

GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\x03"


class Input(NamedTuple):
    data: bytes
    inflated_length: int
    """What its streams inflate to, or else its own length."""


def _random_bytes(length: int, seed: int = 1) -> bytes:
    return random.Random(seed).randbytes(length)


def _letters(alphabet: bytes, length: int) -> bytes:
    return _random_bytes(length).translate((alphabet * 256)[:256])


def _plain(make: Callable[[int], bytes]) -> Callable[[int], Input]:
    return lambda length: Input(make(length), length)


def _repeated(unit: bytes, end: bytes = b"") -> Callable[[int], Input]:
    return _plain(lambda length: unit * (length // len(unit)) + end)


def _deflated(make: Callable[[int], bytes], level: int = 9) -> Callable[[int], Input]:
    return lambda length: Input(zlib.compress(make(length), level, 31), length)


def _near_repeats(period: int, length: int) -> bytes:
    """Copies of one stretch, each with a byte changed."""
    rng, stretch, copies = random.Random(2), bytearray(_letters(bytes(range(64)), period)), []
    for _ in range(length // period):
        stretch[rng.randrange(period)] = rng.randrange(64)
        copies.append(bytes(stretch))
    return b"".join(copies)


def _fibonacci(length: int) -> bytes:
    shorter, longer = b"a", b"ab"
    while len(longer) < length:
        shorter, longer = longer, longer + shorter
    return longer[:length]


def _sparse(length: int) -> bytes:
    return _random_bytes(length).translate(bytes(253) + b"abc")


def _lines(length: int) -> list[bytes]:
    return [b"%d is the square of %d, says line %x\n" % (n * n, n, n) for n in range(length // 40)]


def _flushed(length: int, lines: int) -> Input:
    deflater, text = zlib.compressobj(wbits=31), _lines(length)
    parts = (b"".join(text[at : at + lines]) for at in range(0, len(text), lines))
    data = b"".join(deflater.compress(part) + deflater.flush(zlib.Z_SYNC_FLUSH) for part in parts)
    return Input(data + deflater.flush(), sum(map(len, text)))


def _members(length: int, lines: int) -> Input:
    text = _lines(length)
    parts = (b"".join(text[at : at + lines]) for at in range(0, len(text), lines))
    data = b"".join(zlib.compress(part, 6, 31) for part in parts)
    return Input(data, max(len(data), sum(map(len, text))))


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def _jpeg_header(side: int) -> bytes:
    frame = _segment(0xC0, struct.pack(">BHH", 8, side, side) + b"\x01\x01\x11\0")
    return b"\xff\xd8" + frame + _segment(0xDA, b"\x01\x01\0\0\x3f\0")


def _shared_scan(length: int) -> bytes:
    """A thousand starts of a picture, each in a comment of the one before, and one scan."""
    starts = b"\xff\xd8" + _segment(0xFE, b"\xff\xd8") * 1000
    return starts + _jpeg_header(8000)[2:] + _random_bytes(length).replace(b"\xff", b"\0")


def _ascii85_streams(length: int) -> bytes:
    streams = (zlib.compress(_random_bytes(70, seed)) for seed in range(length // 110))
    return b"".join(b"stream\n" + base64.a85encode(stream) + b"~>" for stream in streams)


def _rows(row: Callable[[random.Random], str]) -> Callable[[int], Input]:
    def make(length: int) -> bytes:
        rng, text = random.Random(3), bytearray()
        while len(text) < length:
            text += f"{row(rng)}\n".encode()
        return bytes(text[:length])

    return _plain(make)


def _template(rng: random.Random) -> str:
    words = (f"{''.join(rng.choices(ascii_lowercase, k=3))} {rng.randrange(99)}" for _ in range(8))
    return f"2024-01-01 10:00:00 {' '.join(words)}"


def _wav(bits: int, samples: bytes) -> bytes:
    layout = struct.pack("<HHIIHH", 1, 1, 8000, 1000 * bits, bits // 8, bits)
    return b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0" + layout + b"data\0\0\0\0" + samples


INPUTS: dict[str, Callable[[int], Input]] = {
    "period 3": _repeated(b"abc"),
    "period 1,000": _repeated(_random_bytes(1000)),
    "Fibonacci word": _plain(_fibonacci),
    "near-repeats of 100": _plain(lambda length: _near_repeats(100, length)),
    "near-repeats of 500": _plain(lambda length: _near_repeats(500, length)),
    "near-repeats of 60,000": _plain(lambda length: _near_repeats(60_000, length)),
    "two letters": _plain(lambda length: _letters(b"01", length)),
    "200 letters": _plain(lambda length: _letters(bytes(range(200)), length)),
    "mostly zeros": _plain(_sparse),
    "false x86 code": _plain(lambda length: _letters(b"\xe8\x8b\x89\0\0\xff\x11\x48", length)),
    "false zlib, then an error": _repeated(b"x^2+1", b"c" * 16),
    "false zlib to the end": _repeated(b"x^2+1"),
    "zlib headers": _repeated(b"x\x9c"),
    "gzip headers": _repeated(b"\x1f\x8b\x08\x18"),
    "zip headers": _repeated(b"PK\x03\x04\x14\0\0\0\x08" + bytes(21) + b"2+1"),
    "PNG chunks": _repeated(b"\0\0\0\x05IDATx^2+1...."),
    "JPEG comments": _repeated(_segment(0xFE, b"\xff\xd8")),
    "JPEG headers": _repeated(_jpeg_header(11_000) + b"\x28\xa2\x8a"),
    "JPEG headers with one scan": _plain(_shared_scan),
    "ASCII85 of noise": _plain(_ascii85_streams),
    "empty deflate blocks": _plain(lambda n: GZIP_HEADER + b"\x02\x08\x20\x80\0" * (n // 5)),
    "gzip -9 of two letters": _deflated(lambda length: _letters(b"01", length)),
    "gzip -9 of four letters": _deflated(lambda length: _letters(b"ACGT", length)),
    "gzip -9 of mostly zeros": _deflated(_sparse),
    "gzip -6 of two letters": _deflated(lambda length: _letters(b"01", length), 6),
    "gzip, flushed each line": lambda length: _flushed(length, 1),
    "gzip, flushed each 3 lines": lambda length: _flushed(length, 3),
    "a gzip for each line": lambda length: _members(length, 1),
    "a gzip for each 5 lines": lambda length: _members(length, 5),
    "rows of 900 digits": _rows(lambda rng: ",".join(rng.choices(digits, k=900))),
    "JSON of 4,000 keys": _rows(
        lambda rng: json.dumps({f"k{rng.randrange(4000)}": rng.randrange(999) for _ in range(30)})
    ),
    "log lines, all unlike": _rows(_template),
    "noise in pixels of 1 bit": _plain(lambda n: b"P4 4000 %d\n" % (n // 500) + _random_bytes(n)),
    "noise in pixels of 8 bits": _plain(
        lambda n: b"P5 500 %d 255\n" % (n // 500) + _random_bytes(n)
    ),
    "noise in sound of 8 bits": _plain(lambda length: _wav(8, _letters(b"|}~\x7f\x80", length))),
}
