"""The range coder, for symbols under the caller's own models."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, Shape, as_bytes, as_numbers, contiguous_integers
from ._models import Batch, Model

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


def _batches(model: Model, shape: Shape) -> Iterator[Batch]:
    if not isinstance(model, Model):
        raise TypeError(f"expected a model, such as Gaussian, not {type(model).__name__}")
    return model._batches(shape)


class _Coder:
    """Makes even a shallow copy independent of its original."""

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_coder": copy.deepcopy(vars(self)["_coder"])}


@_native.with_encode_shortcut
class Encoder(_Coder, _native.EncoderBase):
    """Turns symbols into bytes. Calls with different models can follow each other in one code.

    With `checked`, four more bytes let `Decoder.finish` tell whether it got the same symbols.
    `copy.copy` gives an independent encoder, which goes on from the same state. After any
    exception, the encoder is as it was before the call, and so is a decoder.

    A call for one symbol takes a fast path if the model's parameters are numbers, or one row of up
    to 32,768 values: a list, or an array of 32- or 64-bit floats or signed integers. Any other
    form gives the same bytes, and takes some microseconds more.
    """

    def __init__(self, checked: bool = False) -> None:
        self._coder = _native.Encoder(bool(checked))

    if TYPE_CHECKING:

        def encode(self, symbols: ArrayLike, model: Model) -> None:
            """Codes one symbol, or an array of them in C order, or after an exception none."""

    def _encode_batches(self, symbols: ArrayLike, model: Model) -> None:
        """The general path of `encode`."""
        array = as_numbers(symbols, "symbols")
        flat = array.reshape(-1)
        self._coder.encode(
            (native, contiguous_integers(flat[span], np.int32, "symbol", span.start))
            for span, native in _batches(model, array.shape)
        )

    def bit_length(self) -> int:
        """The bits that the code would take if it ended here: 8 times the length of `finish()`."""
        return self._coder.bit_length()

    def finish(self) -> bytes:
        """Ends the code and returns it. It holds neither the models nor the number of symbols."""
        return self._coder.finish()


class Decoder(_Coder, _native.DecoderBase):
    """Turns a code back into symbols, given the encoder's models in the same order.

    `copy.copy` gives an independent decoder, which goes on from the same state.
    """

    def __init__(self, code: ReadableBuffer | Array, checked: bool = False) -> None:
        self._coder = _native.Decoder(as_bytes(code), bool(checked))

    if TYPE_CHECKING:

        @overload
        def decode(self, model: Model, count: None = None) -> int: ...

        @overload
        def decode(
            self, model: Model, count: SupportsIndex | Sequence[SupportsIndex]
        ) -> NDArray[np.int32]: ...

        def decode(
            self, model: Model, count: SupportsIndex | Sequence[SupportsIndex] | None = None
        ) -> int | NDArray[np.int32]:
            """Returns `count` symbols, or an array of that shape; without a count, one symbol."""

    def _decode_batches(
        self, model: Model, count: SupportsIndex | Sequence[SupportsIndex] | None
    ) -> int | NDArray[np.int32]:
        """The general path of `decode`."""
        symbols = np.empty(() if count is None else count, np.int32)
        flat = symbols.reshape(-1)
        self._coder.decode((native, flat[span]) for span, native in _batches(model, symbols.shape))
        return int(symbols) if count is None else symbols

    def finish(self) -> None:
        """Raises `Error` unless the code ends here and, if checked, the symbols were right."""
        self._coder.finish()
