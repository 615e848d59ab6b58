"""A file object that decompresses."""

from __future__ import annotations

import io
import operator
import os
from typing import TYPE_CHECKING, Any

from . import _native
from ._compression import DecodeOptions
from ._copying import Uncopyable
from ._files import File, PositionalSource, Source

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class _RawReader(io.RawIOBase):
    """The decompressed bytes, unbuffered."""

    def __init__(self, source: Source, options: DecodeOptions) -> None:
        self._source = source
        self._decompressor = _native.Decompressor(source, options)
        self._position = 0
        self._has_threads = options.threads != 1
        # The process in which threads may be reading ahead.
        self._threads_process: int | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._source.seekable

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or size < 0:
            return self.readall()
        if self._has_threads:
            self._follow_fork()
        data = self._decompressor.read(size)
        self._position += len(data)
        return data

    def _follow_fork(self) -> None:
        """A forked child has none of the threads, nor the blocks that they took."""
        if self._threads_process in (None, os.getpid()):
            self._threads_process = os.getpid()
        elif self._source.seekable:
            self._decompressor.seek(self._position)
            self._has_threads = False
        else:
            raise OSError("after a fork, a reader with threads needs a file that can seek")

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(1 << 30), b""))

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        with memoryview(buffer) as view, view.cast("B") as target:
            data = self.read(len(target))
            target[: len(data)] = data
        return len(data)

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"whence cannot be {whence}")
        target = operator.index(offset)
        if whence == io.SEEK_CUR:
            target += self._position
        elif whence == io.SEEK_END:
            target += self._size()
        elif target < 0:
            raise ValueError(f"cannot seek to {target}, before the start")
        target = max(target, 0)
        if target != self._position:
            self._position = self._decompressor.seek(min(target, self._size()))
        return self._position

    def _size(self) -> int:
        size = self._decompressor.size()
        self._decompressor.seek(self._position)
        return size

    def close(self) -> None:
        # Frees the block that it holds.
        vars(self).pop("_decompressor", None)
        super().close()


class Reader(Uncopyable, io.BufferedIOBase):
    """Not itself an `io.BufferedReader`, since NumPy reads those through their descriptors."""

    mode = "rb"

    def __init__(self, file: File, options: DecodeOptions, *, owns_file: bool) -> None:
        self._file = file
        self._owns_file = owns_file
        is_positional = (
            owns_file and isinstance(file, io.FileIO) and file.seekable() and hasattr(os, "pread")
        )
        source = PositionalSource(file) if is_positional else Source(file)
        self._buffer = io.BufferedReader(_RawReader(source, options), 1 << 16)

    @property
    def name(self) -> Any:  # noqa: ANN401 (a path or a descriptor, as for any file)
        return self._file.name

    def fileno(self) -> int:
        self._check_open()
        return self._file.fileno()

    def readable(self) -> bool:
        self._check_open()
        return True

    def seekable(self) -> bool:
        self._check_open()
        return self._buffer.seekable()

    def read(self, size: int | None = -1, /) -> bytes:
        return self._buffer.read(-1 if size is None or size < 0 else size)

    def read1(self, size: int = -1, /) -> bytes:
        return self._buffer.read1(size)

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._buffer.readline(size)

    def peek(self, size: int = 0, /) -> bytes:
        return self._buffer.peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return self._buffer.seek(offset, whence)

    def tell(self) -> int:
        self._check_open()
        return self._buffer.tell()

    def close(self) -> None:
        # There is no buffer if opening failed.
        if self.closed or not hasattr(self, "_buffer"):
            return
        super().close()
        self._buffer.close()
        if self._owns_file:
            self._file.close()

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")
