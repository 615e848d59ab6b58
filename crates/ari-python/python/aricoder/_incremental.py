"""Incremental compression, with the API of `lzma.LZMACompressor` and `lzma.LZMADecompressor`."""

from __future__ import annotations

import operator
import os
import sys
import threading
from typing import TYPE_CHECKING

from . import _native
from ._arrays import Array, as_bytes
from ._compression import DecodeOptions, Method
from ._copying import Uncopyable
from ._prior import Prior
from ._side_inputs import ReferenceSource, SideInputs

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _CoderLock:
    """Serializes the calls of a coder, and refuses them in a child that lacks its threads."""

    def __init__(self, threads: int) -> None:
        # A signal handler that calls the coder then gets an error, and does not wait for ever.
        self._lock = threading.RLock()
        self._process_with_threads = None if threads == 1 else os.getpid()

    def __enter__(self) -> None:
        if self._process_with_threads not in (None, os.getpid()):
            raise OSError("a coder with threads cannot be used after a fork")
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


class Compressor(Uncopyable):
    """Compresses one stream, to the bytes that `compress` makes of all its pieces together.

    The options are those of `compress`. It cannot be copied or pickled. To send what has been
    written and then go on, use `open` and its `flush`.
    """

    def __init__(
        self,
        level: int | None = None,
        model: str | None = None,
        threads: int = 1,
        *,
        order: int | None = None,
        block_size: int | None = None,
        embedded: bool = True,
        long: bool = False,
        protect: int = 0,
        index: bool = False,
        prior: Prior | None = None,
        patch_from: ReferenceSource | None = None,
    ) -> None:
        method = Method(level, model, order, block_size, embedded, protect, long, index)
        # None once it has been flushed.
        self._native: _native.Compressor | None
        self._native = method.start(threads, SideInputs.loaded(prior, patch_from))
        self._lock = _CoderLock(threads)

    def compress(self, data: ReadableBuffer | Array, /) -> bytes:
        """Returns the next part of the stream, which is empty until a block is full."""
        original = as_bytes(data)
        with self._lock:
            if self._native is None:
                raise ValueError("Compressor has been flushed")
            self._native.write(original)
            return self._native.take_output()

    def flush(self) -> bytes:
        """Returns the rest of the stream. The compressor cannot be used afterwards."""
        with self._lock:
            if self._native is None:
                raise ValueError("Repeated call to flush()")
            native, self._native = self._native, None
            native.finish()
            return native.take_output()


class Decompressor(Uncopyable):
    """Decompresses one stream. For another that follows it, give `unused_data` to a new one.

    The options are those of `decompress`. It cannot be copied or pickled. If the input runs out
    before `eof`, it was truncated. A tar index reads as one more, empty stream. Parity repairs
    damage, but not in a stream's first four bytes, which `decompress` and `open` do repair.

    With `max_length`, it holds the input that it was given and one decoded block, or a few with
    `threads`, however far the data expands.
    """

    def __init__(
        self,
        *,
        max_output: int | None = None,
        memlimit: int | None = None,
        threads: int = 1,
        prior: Prior | None = None,
        patch_from: ReferenceSource | None = None,
    ) -> None:
        side_inputs = SideInputs.loaded(prior, patch_from)
        options = DecodeOptions.checked(max_output, memlimit, threads, side_inputs)
        self._native = _native.Incremental(options)
        self._lock = _CoderLock(threads)

    def decompress(self, data: ReadableBuffer | Array, max_length: int = -1) -> bytes:
        """Returns what `data` adds to the original, up to `max_length` bytes if that is 0 or more.

        The rest waits for the next call, whose `data` may be empty. Raises `Error` if the data is
        damaged, and `EOFError` after the end of the stream.
        """
        packed, limit = as_bytes(data), operator.index(max_length)
        with self._lock:
            if self._native.eof:
                raise EOFError("Already at end of stream")
            return self._native.decompress(
                packed, limit if 0 <= limit < sys.maxsize else sys.maxsize
            )

    @property
    def eof(self) -> bool:
        """Whether all of the original has been returned, and its end marker has passed."""
        with self._lock:
            return self._native.eof

    @property
    def needs_input(self) -> bool:
        """Whether `decompress` can do nothing without new data."""
        with self._lock:
            return self._native.needs_input

    @property
    def unused_data(self) -> bytes:
        """What came after the end of the stream. It is empty until `eof`."""
        with self._lock:
            return self._native.unused_data
