"""File objects that compress, and their handling at exit and in a forked child."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
import threading
import weakref
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Array
from ._copying import Uncopyable
from ._stream import Stream

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Writer(Uncopyable, io.BufferedIOBase):
    """If nobody closes it, its stream ends once it is freed, after any wrapper has flushed."""

    mode = "wb"

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._anchor: _native.Anchor | None = _native.Anchor(stream)
        _writers[stream] = weakref.ref(self)

    @property
    def name(self) -> Any:  # noqa: ANN401 (a path or a descriptor, as for any file)
        return self._stream.sink.file.name

    @property
    def closed(self) -> bool:
        return self._stream.closed

    def fileno(self) -> int:
        return self._stream.fileno()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        self._stream.check_open()
        return self._stream.position

    def write(self, data: ReadableBuffer | Array, /) -> int:
        return self._stream.write(data)

    def flush(self) -> None:
        """Ends the block, so that all that was written can be read. It costs compression."""
        self._stream.flush()

    def close(self) -> None:
        self._stream.close()

    def __del__(self) -> None:
        """Other finalizers in the same garbage may yet write."""


class TextWriter(io.TextIOWrapper):
    """Made with `write_through`, since text that is held back is lost if Ctrl-C meets a write."""

    def __del__(self) -> None:
        # The stream closes itself later, and reports the errors that would be hidden here.
        if not self.write_through:
            super().__del__()


# In the order of opening.
_writers: weakref.WeakKeyDictionary[Stream, weakref.ref[Writer]] = weakref.WeakKeyDictionary()


def _open_streams() -> list[Stream]:
    streams = (reference() for reference in _writers.keyrefs())
    return [stream for stream in streams if stream is not None and not stream.closed]


def _abandon_after_fork() -> None:
    for stream in _open_streams():
        stream.abandon()


def _wrappers() -> dict[Stream, list[io.IOBase]]:
    """The text and buffered files that lead to each stream. They may hold its last bytes."""
    found: dict[Stream, list[io.IOBase]] = {}
    kinds = (io.TextIOWrapper, io.BufferedWriter)
    gc.unfreeze()  # or frozen objects would not be listed
    for wrapper in gc.get_objects():
        inner = wrapper
        while issubclass(type(inner), kinds):
            inner = getattr(inner, "buffer" if isinstance(inner, io.TextIOWrapper) else "raw", None)
        if type(inner) is Writer and inner is not wrapper:
            found.setdefault(inner._stream, []).append(wrapper)
    return found


def _finish_at_exit(stream: Stream, wrappers: list[io.IOBase]) -> None:
    """Saves what was written, as the stream may never be freed. Finalizers can still add to it."""
    stream.expect_exit()
    writer = _writers[stream]()
    if writer is not None and not stream.owns_file:
        # The caller's file may lead to a module's globals, which the anchor would keep forever.
        writer._anchor = None
    if stream.last_thread in sys._current_frames().keys() - {threading.get_ident()}:
        # A daemon thread is cut off in its work, and the file must show that.
        stream.flush()
        return
    for wrapper in wrappers:
        wrapper.flush()
    stream.end()


class _AfterExitHandlers:
    """`atexit` frees its handlers' arguments once all handlers have run, and they may write."""

    def __del__(self) -> None:
        streams = _open_streams()
        wrappers = _wrappers() if streams else {}
        # The newest comes first, since it may write to an older one.
        for stream in reversed(streams):
            try:
                _finish_at_exit(stream, wrappers.get(stream, []))
            except Exception as error:
                stream.abandon()
                name = getattr(stream.sink.file, "name", "a file")
                print(f"aricoder: {name} is incomplete: {error}", file=sys.stderr)


atexit.register(id, _AfterExitHandlers())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_abandon_after_fork)
