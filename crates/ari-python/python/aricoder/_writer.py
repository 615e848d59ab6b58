"""A file object that compresses."""

from __future__ import annotations

import errno
import io
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from . import _native
from ._arrays import Array, as_bytes
from ._wrapper import File, Wrapper

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Writer(Wrapper, io.BufferedIOBase):
    """After a failure the stream gets no end marker, so that no reader takes it for whole."""

    mode = "wb"

    def __init__(self, file: File, compressor: _native.Compressor, *, owns_file: bool) -> None:
        super().__init__(file, owns_file=owns_file)
        self._lock = threading.RLock()
        self._position = 0
        self._compressor = compressor
        # Stays set if an exception leaves it unknown how much the file has taken.
        self._is_sending = False
        # Whether flushing and closing have nothing left to do or to report.
        self._is_over = False
        # Sends the header, so that even a program that is killed leaves a stream that is refused.
        self.flush()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        self._check_open()
        return self._position

    def write(self, data: ReadableBuffer | Array, /) -> int:
        self._check_open()
        original = as_bytes(data)
        with self._lock:
            self._step(lambda compressor: compressor.write(original))
            self._position += len(original)
        return len(original)

    def flush(self) -> None:
        """Ends the block, so that all that was written can be read. It costs compression."""
        self._check_open()
        with self._lock:
            if not self._is_over:
                self._step(_native.Compressor.flush)
                self._flush_file()

    def _end(self) -> None:
        with self._lock:
            was_over, self._is_over = self._is_over, True
            if not was_over:
                self._step(_native.Compressor.finish)
                self._flush_file()

    def _step(self, work: Callable[[_native.Compressor], None]) -> None:
        if self._is_sending:
            raise OSError("the stream failed earlier, and is incomplete")
        try:
            work(self._compressor)
            if self._compressor.has_output():
                self._is_sending = True
                self._send(self._compressor.take_output())
                self._is_sending = False
        except (KeyboardInterrupt, SystemExit):
            # If the stream cannot be finished now, an error from closing would only hide these.
            self._is_over |= self._is_sending or self._compressor.has_failed()
            raise

    def _flush_file(self) -> None:
        if hasattr(self._file, "flush"):
            self._file.flush()

    def _send(self, packed: bytes) -> None:
        if not isinstance(self._file, io.RawIOBase):
            self._file.write(packed)
            return
        # Only an unbuffered file may take less than it is given.
        rest = memoryview(packed)
        while rest:
            taken = self._file.write(rest)
            if not taken:
                raise BlockingIOError(errno.EAGAIN, "the file takes no more data")
            rest = rest[taken:]
