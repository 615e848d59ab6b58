"""The state of a stream that is being written, which can outlive its file object."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from . import _native
from ._arrays import Array, as_bytes
from ._files import Sink

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# Short writes are buffered up to this many bytes, as a call of the compressor is slow.
_BUFFER_SIZE = 8192
# How many seconds an exiting program waits for a daemon thread's write.
_EXIT_TIMEOUT = 10


class _ExitLock:
    """A lock with a timeout, since a daemon thread may never release the lock."""

    def __init__(self, lock: threading.RLock) -> None:
        self._lock = lock

    def __enter__(self) -> None:
        if not self._lock.acquire(timeout=0 if sys.is_finalizing() else _EXIT_TIMEOUT):
            raise OSError("a daemon thread is still writing, so the stream is incomplete")

    def __exit__(self, *_: object) -> None:
        self._lock.release()


class Stream:
    """A compressor and its sink, which close when this is freed.

    After a failure the stream gets no end marker, so that no reader takes it for complete.
    """

    # Until it is fully made, there is nothing to close.
    closed = True

    def __init__(
        self,
        sink: Sink,
        start: Callable[[], _native.Compressor],
        block_size: int | None,
        *,
        owns_file: bool,
    ) -> None:
        self.sink = sink
        self.owns_file = owns_file
        self.position = 0
        self.last_thread = threading.get_ident()
        self._lock: threading.RLock | _ExitLock = threading.RLock()
        self._start = start
        # None after the end marker.
        self._compressor: _native.Compressor | None = None
        self._buffer = bytearray()
        self._buffer_size = min(block_size or _BUFFER_SIZE, _BUFFER_SIZE)
        # Whether the last step went well, and left the stream open.
        self._can_buffer = False
        # Stays set if an exception leaves it unknown what the file holds.
        self._is_sending = False
        # Whether flushing and closing have nothing left to do or to report.
        self._is_aborted = False
        # Sends the header, so that even a program that is killed leaves a stream that is refused.
        self._step(_native.Compressor.flush)
        self.closed = False

    def write(self, data: ReadableBuffer | Array) -> int:
        with self._lock:
            self.last_thread = threading.get_ident()
            if (
                type(data) is bytes
                and self._can_buffer
                and len(self._buffer) + len(data) < self._buffer_size
            ):
                self._buffer += data
                size = len(data)
            else:
                self.check_open()
                original = as_bytes(data)
                self._step(lambda compressor: compressor.write(original))
                size = len(original)
            self.position += size
        return size

    def flush(self) -> None:
        with self._lock:
            self.check_open()
            if self._compressor is not None and not self._is_aborted:
                self._step(_native.Compressor.flush)

    def fileno(self) -> int:
        with self._lock:
            self.check_open()
            return self.sink.lend_descriptor()

    def end(self) -> None:
        """Writes the end marker. A later write begins another stream in the same file."""
        with self._lock:
            if not self.closed and self._compressor is not None and not self._is_aborted:
                self._step(_native.Compressor.finish, is_last=True)

    def close(self) -> None:
        if self.closed:
            return
        with self._lock:
            try:
                self.end()
            finally:
                self.closed, self._can_buffer, self._compressor = True, False, None
                if self.owns_file:
                    self.sink.file.close()

    __del__ = close

    def check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def abandon(self) -> None:
        """Closes without writing, and without waiting for any thread."""
        self.closed, self._can_buffer, self._lock = True, False, threading.RLock()
        if self.owns_file:
            self.sink.file.close()

    def expect_exit(self) -> None:
        if not isinstance(self._lock, _ExitLock):
            self._lock = _ExitLock(self._lock)

    def _step(self, work: Callable[[_native.Compressor], None], *, is_last: bool = False) -> None:
        if self._is_sending:
            raise OSError("the stream failed earlier, and is incomplete")
        self._can_buffer = False
        if self._compressor is None:
            self._compressor = self._start()
        compressor = self._compressor
        try:
            self.sink.check_position()
            if self._buffer:
                compressor.drain(self._buffer)
            work(compressor)
            if compressor.has_output():
                self._is_sending = True
                self.sink.send(compressor.take_output())
                self._is_sending = False
        except (KeyboardInterrupt, SystemExit):
            # If the stream cannot be finished now, an error from closing would only hide these.
            self._is_aborted |= self._is_sending or compressor.has_failed()
            raise
        if is_last:
            self._compressor = None
        self._can_buffer = self._compressor is not None
