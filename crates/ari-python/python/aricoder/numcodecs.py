"""The .ari format as a codec of numcodecs, for Zarr. Only this module needs that package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ndarray_copy

from ._arrays import Array
from ._compression import Method, compress, decompress
from ._side_inputs import SideInputs

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

__all__ = ["Ari"]


class Ari(Codec):  # type: ignore[misc]
    """Makes each chunk an .ari stream. `level` and `model` are those of `compress`."""

    codec_id = "ari"

    def __init__(self, level: int | None = None, model: str | None = None) -> None:
        # A bad setting is refused before it is stored with an array.
        Method(level, model).start(1, SideInputs())
        self.level = level
        self.model = model

    def get_config(self) -> dict[str, Any]:
        return {key: value for key, value in super().get_config().items() if value is not None}

    def encode(self, buf: ReadableBuffer | Array) -> bytes:
        # A chunk in Fortran's order is taken as it lies in memory, as the other codecs take it.
        return compress(ensure_contiguous_ndarray(buf), self.level, self.model)

    def decode(
        self, buf: ReadableBuffer | Array, out: WriteableBuffer | Array | None = None
    ) -> Any:  # noqa: ANN401 (bytes, or `out` as an array)
        capacity = None if out is None else ensure_contiguous_ndarray(out).nbytes
        return ndarray_copy(decompress(ensure_contiguous_ndarray(buf), max_output=capacity), out)
