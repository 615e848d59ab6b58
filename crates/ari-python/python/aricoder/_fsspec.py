"""The .ari format as a compression of fsspec."""

from __future__ import annotations

import io

from ._compression import DecodeOptions, Method
from ._files import File, Sink
from ._reader import Reader
from ._side_inputs import SideInputs
from ._stream import Stream
from ._writer import Writer


def register_fsspec() -> None:
    """Teaches fsspec the compression "ari", and to infer it from a name that ends in `.ari`.

    Writing uses the default level. It can be called again. Raises `ImportError` without fsspec.
    """
    from fsspec.compression import register_compression

    register_compression("ari", _wrap, "ari", force=True)


def _wrap(file: File, mode: str = "r") -> io.BufferedIOBase:
    """Unlike `open`, this closes `file`: fsspec may hand out no other way to end an upload."""
    if mode.startswith("r"):
        return Reader(file, DecodeOptions(), owns_file=True)
    return Writer(Stream(Sink(file), lambda: Method().start(1, SideInputs()), None, owns_file=True))
