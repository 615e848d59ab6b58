"""Conversion of buffers and array-likes to the contiguous arrays that the native module borrows."""

from __future__ import annotations

import math
import operator
import re
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Array = NDArray[Any]
Shape = tuple[int, ...]
_Element = TypeVar("_Element", bound=np.generic)
_Integer = TypeVar("_Integer", np.int32, np.int64)
_OBJECT_ARRAY_MESSAGE = "an array of objects holds only their addresses"


def as_bytes(data: ReadableBuffer | Array) -> NDArray[np.uint8]:
    """The bytes of a buffer in C order, copied only if they are not contiguous."""
    try:
        view = memoryview(data)  # type: ignore[arg-type, unused-ignore]
    except ValueError:
        # The buffer protocol has no name for dates, bfloat16 and other types of NumPy's own.
        if not isinstance(data, np.ndarray | np.generic):
            raise
        if data.dtype.hasobject:
            raise TypeError(_OBJECT_ARRAY_MESSAGE) from None
        view = np.asarray(data).view(f"V{data.itemsize}").data
    # The names of a record's fields stand between colons.
    if "O" in view.format and "O" in re.sub(":[^:]*:", "", view.format):
        raise TypeError(_OBJECT_ARRAY_MESSAGE)
    return np.frombuffer(view if view.c_contiguous and view.nbytes else view.tobytes(), np.uint8)


def unsigned(value: int, name: str, bits: int = 32) -> int:
    if not 0 <= operator.index(value) < 1 << bits:
        raise ValueError(f"{name} cannot be {value}")
    return value


def as_numbers(values: ArrayLike, name: str) -> Array:
    """An array of real numbers, of any type and layout."""
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array
    # Integers too large for NumPy and fractions come as objects, and bfloat16 as a type of its own.
    if array.dtype.kind in "OV":
        try:
            return array.astype(np.float64)
        except OverflowError as error:
            raise ValueError(f"{name}: {error}") from None
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{name} must be real numbers, not {array.dtype}")


def is_contiguous(array: Array, element: type[np.generic]) -> bool:
    """Whether the native module can borrow the array as it is."""
    flags = array.flags
    return array.dtype == element and flags.c_contiguous and flags.aligned


def contiguous(array: Array, element: type[_Element]) -> NDArray[_Element]:
    return array if is_contiguous(array, element) else array.astype(element, order="C")


def contiguous_integers(
    flat: Array, element: type[_Integer], name: str, offset: int = 0
) -> NDArray[_Integer]:
    """As `contiguous`, but refuses to change a value. `offset` is the index of the first."""
    if np.can_cast(flat.dtype, element):
        return contiguous(flat, element)
    if flat.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            integers = flat.astype(element)
    else:
        integers = flat.astype(element)
    changed = integers != flat
    if np.count_nonzero(changed):
        index, bits = int(changed.argmax()), 8 * integers.itemsize
        raise ValueError(
            f"at index {offset + index}: {name} {flat[index]} is not a {bits}-bit integer"
        )
    return integers


def broadcast(parameters: Array, shape: Shape, name: str, *, row_axes: int = 0) -> Array:
    """A view with the parameters of each symbol in C order, or with those that all share.

    They broadcast to `shape`, or else are as many as the symbols while one of the two is flat.
    The last `row_axes` axes belong to a single symbol.
    """
    split = parameters.ndim - row_axes
    own, row = parameters.shape[:split], parameters.shape[split:]
    found, count = math.prod(own), math.prod(shape)
    if found == 1 or own == shape:
        return parameters
    if found == count and (1 in (len(own), len(shape)) or _squeezed(own) == _squeezed(shape)):
        return parameters
    try:
        return np.broadcast_to(parameters, shape + row)
    except ValueError:
        if found == count:
            message = f"{name} of shape {own} do not fit symbols of shape {shape}"
        else:
            message = (
                f"at index {min(found, count)}: there are {found} {name} of shape {own} "
                f"for {count} symbols of shape {shape}"
            )
        raise ValueError(message) from None


def _squeezed(shape: Shape) -> list[int]:
    return [length for length in shape if length != 1]


def select(flat: Array, span: slice) -> Array:
    """The parameters for a batch of symbols, from what `broadcast` gave."""
    return flat if len(flat) == 1 else flat[span]
