"""The .ari format in memory."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, NamedTuple

from . import _native
from ._arrays import Array, as_bytes

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

DEFAULT_LEVEL = 5


def _unsigned(value: int, name: str, bits: int = 32) -> int:
    if not 0 <= operator.index(value) < 1 << bits:
        raise ValueError(f"{name} cannot be {value}")
    return value


class Method(NamedTuple):
    """How to compress."""

    level: int = DEFAULT_LEVEL
    model: str | None = None
    order: int | None = None
    block_size: int | None = None

    def start(self, threads: int, size_hint: int = 0) -> _native.Compressor:
        if self.model is not None and self.level != DEFAULT_LEVEL:
            raise ValueError("level and model contradict each other: give one of them")
        return _native.Compressor(
            _unsigned(self.level, "level"),
            self.model,
            None if self.order is None else _unsigned(self.order, "order"),
            None if self.block_size is None else _unsigned(self.block_size, "block_size"),
            _unsigned(threads, "threads"),
            size_hint,
        )


class Limits(NamedTuple):
    """What decompressing may take."""

    max_output: int | None
    threads: int

    @classmethod
    def checked(cls, max_output: int | None, threads: int) -> Limits:
        limit = None if max_output is None else _unsigned(max_output, "max_output", 64)
        return cls(limit, _unsigned(threads, "threads"))


def compress(
    data: ReadableBuffer | Array,
    level: int = DEFAULT_LEVEL,
    model: str | None = None,
    threads: int = 1,
    *,
    order: int | None = None,
    block_size: int | None = None,
) -> bytes:
    """Compresses the bytes of any buffer, to what the `compress` program would write.

    `level` is from 1, the fastest, to 9, the smallest; `model` names one model in its place.
    `threads=0` uses every core. The result does not depend on the threads.
    """
    original = as_bytes(data)
    compressor = Method(level, model, order, block_size).start(threads, len(original))
    compressor.write(original)
    compressor.finish()
    return compressor.take_output()


def decompress(
    packed: ReadableBuffer | Array, max_output: int | None = None, threads: int = 1
) -> bytes:
    """Restores one stream, or several that were joined.

    Raises `Error` if the data is damaged, or stands for more than `max_output` bytes.
    """
    return _native.decompress(as_bytes(packed), *Limits.checked(max_output, threads))
