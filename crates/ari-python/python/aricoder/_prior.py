"""Trained priors, for small messages."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from . import _native
from ._arrays import Array, as_bytes, unsigned

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

DEFAULT_MAX_OUTPUT = 64 << 20


class Prior:
    """What messages of one kind look like. Make one with `train`, `from_bytes` or `load`.

    It never changes, so threads can share it, and messages decode in any order.
    """

    def __init__(self, native: _native.Prior) -> None:
        if not isinstance(native, _native.Prior):
            raise TypeError("make a prior with Prior.train, Prior.from_bytes or Prior.load")
        self._native = native

    @classmethod
    def train(cls, samples: Iterable[ReadableBuffer | Array], max_size: int | None = None) -> Prior:
        """Learns from messages like those to come. Of any number, a fair choice of 8 MiB is used.

        `max_size` limits the prior's file, to between 64 KiB and 8 MiB; the default is 2 MiB.
        """
        if isinstance(samples, str | bytes | bytearray | memoryview):
            raise TypeError("samples must be a collection of messages, not one")
        size = None if max_size is None else unsigned(max_size, "max_size")
        return cls(_native.Prior.train((as_bytes(sample) for sample in samples), size))

    @classmethod
    def from_bytes(cls, data: ReadableBuffer | Array) -> Prior:
        """Raises `Error` if the data is not a prior, or is damaged."""
        return cls(_native.Prior(as_bytes(data)))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Prior:
        """Reads the file that `save` or `compress --train` wrote."""
        return cls.from_bytes(Path(path).read_bytes())

    def to_bytes(self) -> bytes:
        """The file that `compress --train` would write. It holds parts of the samples."""
        return self._native.to_bytes()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes `to_bytes` to a file, in place of any that is there."""
        Path(path).write_bytes(self.to_bytes())

    @property
    def id(self) -> str:
        """The name by which a stream asks for this prior, as `decompress -l` shows it."""
        return self._native.id()

    def compress(self, message: ReadableBuffer | Array) -> bytes:
        """Codes one bare message, with no header or checksum, in at most one byte more."""
        return self._native.compress(as_bytes(message))

    def decompress(
        self, code: ReadableBuffer | Array, max_output: int | None = DEFAULT_MAX_OUTPUT
    ) -> bytes:
        """Restores a bare message, or raises `Error` if it has more than `max_output` bytes.

        Nothing checks the result. A code that is damaged or of another prior often raises `Error`,
        but may give wrong bytes in silence.
        """
        limit = 2**64 - 1 if max_output is None else unsigned(max_output, "max_output", 64)
        return self._native.decompress(as_bytes(code), limit)

    def __reduce__(self) -> tuple[Callable[[bytes], Prior], tuple[bytes]]:
        return self.from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"<aricoder.Prior {self.id}>"


def native_of(prior: Prior | None) -> _native.Prior | None:
    if prior is not None and not isinstance(prior, Prior):
        raise TypeError(f"prior must be a Prior, not {type(prior).__name__}")
    return None if prior is None else prior._native
