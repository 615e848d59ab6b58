"""Adapters over the caller's file object, which holds the compressed bytes."""

from __future__ import annotations

import errno
import io
import os
from collections.abc import Callable
from typing import IO

File = IO[bytes]


class Source:
    """The file from where it stood when it was opened. All that it must have is `read`."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._read = _eager_read(file)
        try:
            self.seekable = bool(file.seekable())
            self._start = file.tell() if self.seekable else 0
        except (AttributeError, NotImplementedError, OSError):
            self.seekable, self._start = False, 0

    def read(self, size: int) -> bytes:
        try:
            data = self._read(size)
        except io.UnsupportedOperation:
            if self._read == self._file.read:
                raise
            self._read = self._file.read
            data = self._read(size)
        if data is None:
            raise BlockingIOError(errno.EAGAIN, "the file has no data yet")
        return data

    def seek(self, offset: int, whence: int) -> int:
        self._file.seek(offset + self._start if whence == io.SEEK_SET else offset, whence)
        return self._file.tell() - self._start


def _eager_read(file: File) -> Callable[[int], bytes | None]:
    """`read1`, which takes what a pipe has now, unless that would pass by an override of `read`."""
    for names in (getattr(file, "__dict__", {}), *map(vars, type(file).__mro__)):
        if "read1" in names:
            break
        if "read" in names:
            return file.read
    return getattr(file, "read1", file.read)


class PositionalSource(Source):
    """Reads with `pread`, since a descriptor's file offset is shared with every forked process."""

    def __init__(self, file: File) -> None:
        super().__init__(file)
        self._position = 0

    def read(self, size: int) -> bytes:
        data = os.pread(self._file.fileno(), size, self._start + self._position)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            offset += self._file.seek(0, io.SEEK_END) - self._start
        self._position = offset
        return offset


class Sink:
    """Writes and flushes at once, since a forked child would repeat any that wait in a buffer."""

    def __init__(self, file: File) -> None:
        self.file = file
        # The descriptor's expected offset, once `lend_descriptor` has handed it out.
        self._expected_position: int | None = None

    def send(self, packed: bytes) -> None:
        if isinstance(self.file, io.RawIOBase):
            # Only an unbuffered file may take less than it is given.
            rest = memoryview(packed)
            while rest:
                taken = self.file.write(rest)
                if not taken:
                    raise BlockingIOError(errno.EAGAIN, "the file takes no more data")
                rest = rest[taken:]
        else:
            self.file.write(packed)
        self.flush()
        if self._expected_position is not None:
            self._expected_position = self._position()

    def flush(self) -> None:
        if hasattr(self.file, "flush"):
            self.file.flush()

    def lend_descriptor(self) -> int:
        """For `os.fsync` and the like. It is refused where a write to it would go unnoticed."""
        descriptor = self.file.fileno()
        if self._expected_position is None:
            try:
                self._expected_position = self._position()
            except OSError:
                raise io.UnsupportedOperation("fileno of a compressed pipe") from None
        return descriptor

    def check_position(self) -> None:
        if self._expected_position is not None and self._expected_position != self._position():
            raise OSError(
                "plain bytes were written to fileno(), which damages the compressed file: "
                "collect them in an io.BytesIO or a pipe, and pass them to write()"
            )

    def _position(self) -> int:
        return os.lseek(self.file.fileno(), 0, os.SEEK_CUR)
