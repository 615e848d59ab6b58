"""Entropy models: a distribution for each symbol, passed to the range coder in batches."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple, SupportsFloat, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    Array,
    Shape,
    as_numbers,
    broadcast,
    contiguous,
    contiguous_integers,
    is_contiguous,
    select,
)
from ._native import (
    BatchModel,
    Family,
    GaussianBase,
    LaplaceBase,
    LogisticBase,
    ModelKind,
    categorical_rows,
    checked_tolerance,
    mixture_rows,
    scalar_parameters,
)

_MAX_ALPHABET = 1 << 24
# A batch takes some milliseconds: long enough to hide the cost of taking the GIL back, and short
# enough for Ctrl-C. Rows that have to be copied come in shorter batches, to bound the memory.
_BATCH_SYMBOLS = 1 << 18
_BATCH_BORROWED_VALUES = 1 << 24
_BATCH_COPIED_VALUES = 1 << 19


class Batch(NamedTuple):
    """A slice of the symbols in C order, and their parameters."""

    symbols: slice
    native: BatchModel


def _slices(shape: Shape, length: int = _BATCH_SYMBOLS) -> Iterator[slice]:
    count = math.prod(shape)
    for start in range(0, count, length):
        yield slice(start, min(start + length, count))


class Model(ABC):
    """The base of the models, for type annotations.

    A parameter is anything that `numpy.asarray` takes, of any integer or float type and any
    strides, in a shape that broadcasts to the symbols'. Equal values give equal bytes, whatever
    their type.

    A model refers to the caller's arrays without copying them, and checks values as it uses them.
    A symbol outside the range, a NaN, a negative probability or lengths that disagree raise
    `ValueError`, with the index in C order.

    An alphabet has up to 2^24 symbols. One with a probability of 0 takes 24 bits, or up to 29 in
    alphabets of over 65,536, or of over 8,192 under a mixture.
    """

    # Tells the native fast path for single symbols which attributes to read, if any.
    _kind: ClassVar[ModelKind | None] = None

    @abstractmethod
    def _batches(self, shape: Shape) -> Iterator[Batch]:
        """The batches that cover an array of symbols of this shape."""


def _bound(value: SupportsFloat, name: str) -> int:
    if not (-(2**31) <= value < 2**31 and float(value).is_integer()):  # type: ignore[operator]
        raise ValueError(f"{name} must be a 32-bit integer, not {value}")
    return int(float(value))


def _range(low: SupportsFloat, high: SupportsFloat) -> tuple[int, int]:
    first, last = _bound(low, "low"), _bound(high, "high")
    if not 0 <= last - first < _MAX_ALPHABET:
        raise ValueError(f"the range {low} to {high} must hold 1 to {_MAX_ALPHABET} symbols")
    return first, last


class _Quantized(Model):
    """The constructor is native. It keeps scalars in a side table, sets the attributes itself from
    common arrays, and leaves all else to `_check_and_store`.
    """

    _kind = ModelKind.Quantized
    _family: ClassVar[Family]

    def _check_and_store(
        self, low: SupportsFloat, high: SupportsFloat, mean: ArrayLike, scale: ArrayLike
    ) -> None:
        self._low, self._high = _range(low, high)
        self._means, self._scales = as_numbers(mean, "means"), as_numbers(scale, "scales")

    def _store_scalar_parameters(self) -> None:
        if (parameters := scalar_parameters(self)) is not None:
            self._check_and_store(*parameters)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        self._store_scalar_parameters()
        return super().__reduce_ex__(protocol)

    def _batches(self, shape: Shape) -> Iterator[Batch]:
        self._store_scalar_parameters()
        low, high = _range(self._low, self._high)
        all_means = broadcast(np.asarray(self._means), shape, "means").reshape(-1)
        all_scales = broadcast(np.asarray(self._scales), shape, "scales").reshape(-1)
        for span in _slices(shape):
            means = contiguous(select(all_means, span), np.float64)
            scales = contiguous(select(all_scales, span), np.float64)
            yield Batch(span, BatchModel.quantized(self._family, low, high, means, scales))


class Gaussian(GaussianBase, _Quantized):
    """A normal distribution, rounded to the integers from `low` to `high`, both included.

    `mean` and `std` are numbers, or arrays with one for each symbol. The two ends take the tails.
    """

    _family = Family.Gaussian


class Laplace(LaplaceBase, _Quantized):
    """As `Gaussian`, with a density in proportion to exp(-|x - mean| / scale)."""

    _family = Family.Laplace


class Logistic(LogisticBase, _Quantized):
    """As `Gaussian`, with the cumulative distribution 1 / (1 + exp(-(x - mean) / scale))."""

    _family = Family.Logistic


def _component_rows(**parameters: ArrayLike) -> list[Array]:
    """The parameters of a mixture, broadcast along their last axis."""
    arrays = [as_numbers(values, name) for name, values in parameters.items()]
    lengths = {array.shape[-1] for array in arrays if array.ndim}
    if len(lengths - {1}) > 1 or not lengths or 0 in lengths:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise ValueError(
            "weights, means and scales must have the same number of components along their last "
            f"axis, and at least one, but their shapes are {shapes}"
        )
    row = (max(lengths),)
    return [
        array if array.shape[-1:] == row else np.broadcast_to(array, array.shape[:-1] + row)
        for array in arrays
    ]


class _Mixture(Model):
    _kind = ModelKind.Mixture
    _family: ClassVar[Family]
    _weights: ArrayLike
    _means: ArrayLike
    _scales: ArrayLike

    def __init__(
        self,
        low: SupportsFloat,
        high: SupportsFloat,
        weights: ArrayLike,
        means: ArrayLike,
        scales: ArrayLike,
    ) -> None:
        rows: Sequence[ArrayLike] | None = mixture_rows(low, high, weights, means, scales)
        if rows is None:
            low, high = _range(low, high)
            rows = _component_rows(weights=weights, means=means, scales=scales)
        self._low, self._high = low, high
        self._weights, self._means, self._scales = rows

    def _batches(self, shape: Shape) -> Iterator[Batch]:
        low, high = _range(self._low, self._high)
        components = np.asarray(self._weights).shape[-1]
        parameters = {"weights": self._weights, "means": self._means, "scales": self._scales}
        all_rows = []
        for name, rows in parameters.items():
            view = broadcast(np.asarray(rows), shape, f"rows of {name}", row_axes=1)
            all_rows.append(view.reshape(-1, components))
        for span in _slices(shape, math.ceil(_BATCH_SYMBOLS / components)):
            weights, means, scales = (
                contiguous(select(rows, span), np.float64) for rows in all_rows
            )
            yield Batch(span, BatchModel.mixture(self._family, low, high, weights, means, scales))


class GaussianMixture(_Mixture):
    """A weighted sum of normal distributions, rounded as `Gaussian` rounds one.

    The last axis of `weights`, `means` and `stds` runs over the components, and the others over the
    symbols. There may be 1 to 65,536 components, and the weights of a symbol may have any sum above
    0. No row of probabilities is built, so a wide range takes no more memory than a narrow one.
    """

    _family = Family.Gaussian

    def __init__(
        self,
        low: SupportsFloat,
        high: SupportsFloat,
        weights: ArrayLike,
        means: ArrayLike,
        stds: ArrayLike,
    ) -> None:
        _Mixture.__init__(self, low, high, weights, means, stds)


class LogisticMixture(_Mixture):
    """As `GaussianMixture`, with components that are `Logistic`."""

    _family = Family.Logistic


def _rows(values: ArrayLike) -> Array:
    rows = as_numbers(values, "rows")
    if not (rows.ndim and 0 < rows.shape[-1] <= _MAX_ALPHABET):
        raise ValueError(
            f"a row must hold 1 to {_MAX_ALPHABET} values, but the shape is {rows.shape}"
        )
    return rows


class Categorical(Model):
    """The symbols 0 to n - 1, under one row of n probabilities for all, or a row each.

    The rows lie along the last axis, and need not add up to 1.
    """

    _kind = ModelKind.Categorical
    _tolerance = 0.0

    def __init__(self, probabilities: ArrayLike) -> None:
        rows = categorical_rows(probabilities)
        self._rows = _rows(probabilities) if rows is None else rows
        self._are_logits = False

    @classmethod
    def from_logits(cls, logits: ArrayLike, tolerance: SupportsFloat | None = None) -> Categorical:
        """Takes the softmax of each row, the same on every machine. A logit may be -inf.

        With a `tolerance` of up to 1, decoding is right as long as no logit differs from the
        encoder's by more than that. Both sides must give the same one, and 0 is as none. A logit of
        -inf must be so on both sides. The extra time matters only where rows are short, or many
        symbols share one.
        """
        model = cls(logits)
        model._are_logits = True
        if tolerance is not None:
            model._tolerance = checked_tolerance(tolerance)
        return model

    def _batches(self, shape: Shape) -> Iterator[Batch]:
        rows = broadcast(np.asarray(self._rows), shape, "rows", row_axes=1)
        size = rows.shape[-1]
        element = np.float32 if rows.dtype.kind == "f" and rows.itemsize <= 4 else np.float64
        if rows.size == size:
            native = self._batch_model(contiguous(rows.reshape(1, size), element))
            for span in _slices(shape):
                yield Batch(span, native)
            return
        if rows.flags.c_contiguous:
            rows = rows.reshape(-1, size)
        values = _BATCH_BORROWED_VALUES if is_contiguous(rows, element) else _BATCH_COPIED_VALUES
        for span in _slices(shape, min(math.ceil(values / size), _BATCH_SYMBOLS)):
            if rows.ndim == 2:
                some = rows[span]
            else:
                # To reshape a view such as logits[:, :-1] would copy all of it.
                some = rows[np.unravel_index(np.arange(span.start, span.stop), rows.shape[:-1])]
            yield Batch(span, self._batch_model(contiguous(some, element)))

    def _batch_model(self, rows: Array) -> BatchModel:
        return BatchModel.categorical(rows, self._are_logits, self._tolerance)


class Tables(Model):
    """Tables of integer cumulative counts, and which of them each symbol uses.

    A table for the symbols 0 to n - 1 has n + 1 entries: 0, then the running sums of their counts.
    `cdfs` is one table, an array with a table in each row, or a list of tables of any lengths.
    Without `indexes`, there is one table for all symbols, or one each. The tables are copied
    unless they are one C-ordered array of 16- to 64-bit integers.
    """

    _BORROWED = (np.int64, np.int32, np.int16, np.uint64, np.uint32, np.uint16)

    def __init__(
        self, cdfs: ArrayLike | Sequence[ArrayLike], indexes: ArrayLike | None = None
    ) -> None:
        if isinstance(cdfs, list | tuple) and len(cdfs) and np.ndim(cdfs[0]) == 1:
            tables = [self._integers(as_numbers(table, "cdfs")) for table in cdfs]
            self._entries = self._integers(np.concatenate(tables))
            self._bounds = np.cumsum([0, *map(len, tables)], dtype=np.uintp)
            layout: Shape = (len(tables),)
        else:
            array = as_numbers(np.asarray(cdfs), "cdfs")
            if not (array.ndim and array.shape[-1]):
                raise ValueError(f"cdfs of shape {array.shape} hold no table")
            self._entries = self._integers(array)
            self._bounds = np.arange(0, array.size + 1, array.shape[-1], dtype=np.uintp)
            layout = array.shape[:-1]
        if indexes is None:
            self._name = "tables"
            self._indexes: Array = np.arange(math.prod(layout)).reshape(layout)
        else:
            self._name = "indexes"
            self._indexes = as_numbers(indexes, "indexes")

    @classmethod
    def _integers(cls, array: Array) -> Array:
        flat = array.reshape(-1)
        if flat.dtype.type in cls._BORROWED:
            return contiguous(flat, flat.dtype.type)
        return contiguous_integers(flat, np.int64, "cumulative count")

    def _batches(self, shape: Shape) -> Iterator[Batch]:
        all_indexes = broadcast(self._indexes, shape, self._name).reshape(-1)
        # Each batch starts with a list of all the tables, so it should not be shorter than that.
        for span in _slices(shape, max(_BATCH_SYMBOLS, len(self._bounds))):
            indexes = contiguous_integers(
                select(all_indexes, span), np.int32, "table index", span.start
            )
            yield Batch(span, BatchModel.tables(self._entries, self._bounds, indexes))
