"""A file object that decompresses."""

from __future__ import annotations

import errno
import io
import operator
from typing import TYPE_CHECKING

from . import _native
from ._compression import Limits
from ._wrapper import File, Wrapper

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class _Source:
    """The file from where it stood when it was opened."""

    def __init__(self, file: File) -> None:
        self._file = file
        # Takes what a pipe has now, where `read` would wait for more.
        self._read = getattr(file, "read1", file.read)
        self.seekable = hasattr(file, "seekable") and file.seekable()
        self._start = file.tell() if self.seekable else 0

    def read(self, size: int) -> bytes:
        data: bytes | None = self._read(size)
        if data is None:
            raise BlockingIOError(errno.EAGAIN, "the file has no data yet")
        return data

    def seek(self, offset: int, whence: int) -> int:
        self._file.seek(offset + self._start if whence == io.SEEK_SET else offset, whence)
        return self._file.tell() - self._start


class _Original(io.RawIOBase):
    """The decompressed bytes, unbuffered."""

    def __init__(self, source: _Source, limits: Limits) -> None:
        self._source = source
        self._decompressor = _native.Decompressor(source, *limits)
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._source.seekable

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or size < 0:
            return self.readall()
        data = self._decompressor.read(size)
        self._position += len(data)
        return data

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(1 << 30), b""))

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        with memoryview(buffer) as view, view.cast("B") as room:
            data = self.read(len(room))
            room[: len(data)] = data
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
        if target < 0:
            raise ValueError(f"cannot seek to {target}, before the start")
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


class Reader(Wrapper, io.BufferedIOBase):
    """Not itself an `io.BufferedReader`, since NumPy reads those through their descriptors."""

    mode = "rb"

    def __init__(self, file: File, limits: Limits, *, owns_file: bool) -> None:
        super().__init__(file, owns_file=owns_file)
        self._buffer = io.BufferedReader(_Original(_Source(file), limits), 1 << 16)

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

    def _end(self) -> None:
        self._buffer.close()
