"""Entropy models: a distribution for each symbol, passed to the range coder in batches."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple, SupportsFloat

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
from ._native import BatchModel, Family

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

    A model refers to the caller's arrays without copying them, and checks values as it uses them.
    """

    @abstractmethod
    def _batches(self, shape: Shape) -> Iterator[Batch]:
        """The batches that cover an array of symbols of this shape."""


def _bound(value: SupportsFloat, name: str) -> int:
    if not (-(2**31) <= value < 2**31 and float(value).is_integer()):  # type: ignore[operator]
        raise ValueError(f"{name} must be a 32-bit integer, not {value}")
    return int(float(value))


class _Quantized(Model):
    _family: ClassVar[Family]

    def __init__(
        self, low: SupportsFloat, high: SupportsFloat, mean: ArrayLike, scale: ArrayLike
    ) -> None:
        self._low, self._high = _bound(low, "low"), _bound(high, "high")
        if not 0 <= self._high - self._low < _MAX_ALPHABET:
            raise ValueError(f"the range {low} to {high} must hold 1 to {_MAX_ALPHABET} symbols")
        self._means, self._scales = as_numbers(mean, "means"), as_numbers(scale, "scales")

    def _batches(self, shape: Shape) -> Iterator[Batch]:
        all_means = broadcast(self._means, shape, "means").reshape(-1)
        all_scales = broadcast(self._scales, shape, "scales").reshape(-1)
        for span in _slices(shape):
            means = contiguous(select(all_means, span), np.float64)
            scales = contiguous(select(all_scales, span), np.float64)
            yield Batch(
                span, BatchModel.quantized(self._family, self._low, self._high, means, scales)
            )


class Gaussian(_Quantized):
    """A normal distribution, rounded to the integers from `low` to `high`, both included.

    `mean` and `std` are numbers, or arrays with one for each symbol. The two ends take the tails.
    """

    _family = Family.Gaussian

    def __init__(
        self, low: SupportsFloat, high: SupportsFloat, mean: ArrayLike, std: ArrayLike
    ) -> None:
        super().__init__(low, high, mean, std)


class Laplace(_Quantized):
    """As `Gaussian`, with a density in proportion to exp(-|x - mean| / scale)."""

    _family = Family.Laplace


class Logistic(_Quantized):
    """As `Gaussian`, with the cumulative distribution 1 / (1 + exp(-(x - mean) / scale))."""

    _family = Family.Logistic


class Categorical(Model):
    """The symbols 0 to n - 1, under one row of n probabilities for all, or a row each.

    The rows lie along the last axis, and need not add up to 1.
    """

    def __init__(self, probabilities: ArrayLike) -> None:
        self._rows = as_numbers(probabilities, "rows")
        self._are_logits = False
        if not (self._rows.ndim and 0 < self._rows.shape[-1] <= _MAX_ALPHABET):
            raise ValueError(
                f"a row must hold 1 to {_MAX_ALPHABET} values, but the shape is {self._rows.shape}"
            )

    @classmethod
    def from_logits(cls, logits: ArrayLike) -> Categorical:
        """Takes the softmax of each row, the same on every machine. A logit may be -inf."""
        model = cls(logits)
        model._are_logits = True
        return model

    def _batches(self, shape: Shape) -> Iterator[Batch]:
        rows = broadcast(self._rows, shape, "rows", row_axes=1)
        size = rows.shape[-1]
        element = np.float32 if rows.dtype.kind == "f" and rows.itemsize <= 4 else np.float64
        if rows.size == size:
            native = BatchModel.categorical(
                contiguous(rows.reshape(1, size), element), self._are_logits
            )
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
            yield Batch(span, BatchModel.categorical(contiguous(some, element), self._are_logits))


class Tables(Model):
    """Tables of integer cumulative counts, and which of them each symbol uses.

    A table for the symbols 0 to n - 1 has n + 1 entries: 0, then the running sums of their counts.
    `cdfs` is one table, an array with a table in each row, or a list of tables of any lengths.
    Without `indexes`, there is one table for all symbols, or one each.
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
