"""Arithmetic coding under your own model, and the .ari compressed format.

All work releases the GIL, except for a single symbol on the fast path that `Encoder` describes.
Threads can share a model, a prior, a file, a `Compressor` or a `Decompressor`. An `Encoder` or
`Decoder` that is in use raises `RuntimeError` in a second thread. A thread stack of 128 KiB is
enough. Join threads that read files: before Python 3.14, a daemon thread whose read returns during
shutdown aborts the process.

Ctrl-C stops any call, though the suffix sort of a BWT block runs to its end.

In a forked child, the parent's writers are closed and write nothing. A reader of a path goes on in
both processes, each at its own offset. One that was reading a pipe with `threads` raises `OSError`
in the child, and so does a `Compressor` or `Decompressor` with `threads`.
"""

from ._coders import Decoder, Encoder
from ._compression import compress, decompress
from ._fsspec import register_fsspec
from ._incremental import Compressor, Decompressor
from ._models import (
    Categorical,
    Gaussian,
    GaussianMixture,
    Laplace,
    Logistic,
    LogisticMixture,
    Model,
    Tables,
)
from ._native import VERSION as _VERSION
from ._native import Error
from ._open import open
from ._prior import Prior

__version__ = _VERSION

__all__ = [
    "Categorical",
    "Compressor",
    "Decoder",
    "Decompressor",
    "Encoder",
    "Error",
    "Gaussian",
    "GaussianMixture",
    "Laplace",
    "Logistic",
    "LogisticMixture",
    "Model",
    "Prior",
    "Tables",
    "compress",
    "decompress",
    "open",
    "register_fsspec",
]
