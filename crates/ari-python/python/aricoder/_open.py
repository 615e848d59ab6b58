"""Opens .ari files as `lzma.open` does .xz files."""

from __future__ import annotations

import builtins
import contextlib
import functools
import io
import os
from typing import IO, Any, BinaryIO, Literal, TextIO, cast, overload

from ._compression import DEFAULT_LEVEL, DecodeOptions, Method
from ._files import File, Sink
from ._prior import Prior
from ._reader import Reader
from ._side_inputs import ReferenceSource, SideInputs
from ._stream import Stream
from ._writer import TextWriter, Writer

_Target = str | bytes | os.PathLike[str] | os.PathLike[bytes] | File
_BinaryMode = Literal["r", "w", "a", "x", "rb", "wb", "ab", "xb"]
_TextMode = Literal["rt", "wt", "at", "xt"]
_MODES = {action + kind for action in "rwax" for kind in ("", "b", "t")}


@overload
def open(
    filename: _Target,
    mode: _BinaryMode = "rb",
    *,
    level: int | None = ...,
    model: str | None = ...,
    threads: int = ...,
    order: int | None = ...,
    block_size: int | None = ...,
    embedded: bool = ...,
    long: bool = ...,
    protect: int = ...,
    index: bool = ...,
    max_output: int | None = ...,
    memlimit: int | None = ...,
    prior: Prior | None = ...,
    patch_from: ReferenceSource | None = ...,
) -> BinaryIO: ...


@overload
def open(
    filename: _Target,
    mode: _TextMode,
    *,
    level: int | None = ...,
    model: str | None = ...,
    threads: int = ...,
    order: int | None = ...,
    block_size: int | None = ...,
    embedded: bool = ...,
    long: bool = ...,
    protect: int = ...,
    index: bool = ...,
    max_output: int | None = ...,
    memlimit: int | None = ...,
    prior: Prior | None = ...,
    patch_from: ReferenceSource | None = ...,
    encoding: str | None = ...,
    errors: str | None = ...,
    newline: str | None = ...,
) -> TextIO: ...


@overload
def open(
    filename: _Target, mode: str, **options: int | str | Prior | ReferenceSource | None
) -> IO[Any]: ...


def open(  # type: ignore[misc]
    filename: _Target,
    mode: str = "rb",
    *,
    level: int | None = None,
    model: str | None = None,
    threads: int = 1,
    order: int | None = None,
    block_size: int | None = None,
    embedded: bool = True,
    long: bool = False,
    protect: int = 0,
    index: bool = False,
    max_output: int | None = None,
    memlimit: int | None = None,
    prior: Prior | None = None,
    patch_from: ReferenceSource | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> IO[Any]:
    """Opens a path, or wraps a binary file object and leaves it open afterwards.

    The mode is r, w, a or x, and then b (the default) or t. The options are those of `compress` or
    of `decompress`, and for text those of the built-in `open`. A file object needs only `read` or
    `write`. The result cannot be copied or pickled.

    A reader returns the good blocks before any damage, and then raises `Error`. A seek decodes only
    the block that it lands in. It needs a complete file, and reading then uses one thread.

    A writer's file is complete once the writer is closed, even by an exception in its `with` block.
    It is also completed if the writer is garbage-collected or still open at exit, with what `io`
    wrappers around it held; errors then go to stderr. The file reads as truncated:

    - after all that was written, if a daemon thread is using the writer at exit;
    - after its finished blocks, if a write fails, Ctrl-C interrupts the coding of a block, or the
      process is killed or calls `os._exit`.

    `fileno()` is that of the compressed file, for `os.fsync` and the like, and a writer to a pipe
    has none. If something writes to that descriptor, as Pillow's BMP writer and `subprocess` do,
    `flush` and `close` raise `OSError`. Collect their output in memory, and then write it.
    """
    if mode not in _MODES:
        raise ValueError(f"invalid mode: {mode!r}")
    action, is_text = mode[0], mode.endswith("t")

    # Every option is checked before a file is created or emptied.
    if is_text:
        encoding = io.text_encoding(encoding)
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline).close()
    elif (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline are for text modes")
    method = Method(level, model, order, block_size, embedded, protect, long, index)
    side_inputs = SideInputs.loaded(prior, patch_from)
    options = DecodeOptions.checked(max_output, memlimit, threads, side_inputs)
    if action == "r" and method not in (Method(), Method(DEFAULT_LEVEL)):
        raise ValueError(
            "level, model, order, block_size, long, index, embedded and protect are for writing"
        )
    if action != "r" and max_output is not None:
        raise ValueError("max_output is for reading")
    if action != "r" and memlimit is not None:
        raise ValueError("memlimit is for reading")
    start = functools.partial(method.start, threads, side_inputs)
    if action != "r":
        if _is_same_file(filename, patch_from):
            raise ValueError("the file is the older version, which the patch needs")
        start()

    with contextlib.ExitStack() as on_failure:
        if isinstance(filename, str | bytes | os.PathLike):
            file: File = on_failure.enter_context(builtins.open(filename, action + "b", 0))
        elif hasattr(filename, "read" if action == "r" else "write"):
            file = filename
        else:
            raise TypeError(f"expected a path or a binary file, not {type(filename).__name__}")
        owns_file = file is not filename
        if action == "r":
            binary = cast(BinaryIO, Reader(file, options, owns_file=owns_file))
        else:
            stream = Stream(Sink(file), start, block_size, owns_file=owns_file)
            binary = cast(BinaryIO, Writer(stream))
        on_failure.pop_all()
    if not is_text:
        return binary
    if action == "r":
        return io.TextIOWrapper(binary, encoding, errors, newline)
    return TextWriter(binary, encoding, errors, newline, write_through=True)


def _is_same_file(target: _Target, reference: ReferenceSource | None) -> bool:
    if isinstance(target, str | bytes | os.PathLike) and isinstance(reference, str | os.PathLike):
        return os.path.exists(target) and os.path.samefile(target, reference)
    return False
