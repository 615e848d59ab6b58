"""Side inputs, which encoder and decoder both need: a prior, or the reference of a patch."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from . import _native
from ._arrays import Array, as_bytes
from ._prior import Prior, native_of

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# The reference's content, or the path of its file.
ReferenceSource: TypeAlias = "ReadableBuffer | Array | str | os.PathLike[str] | os.PathLike[bytes]"


class SideInputs(NamedTuple):
    prior: _native.Prior | None = None
    reference: _native.Reference | None = None

    @classmethod
    def loaded(cls, prior: Prior | None, patch_from: ReferenceSource | None) -> SideInputs:
        native = native_of(prior)
        if patch_from is None:
            return cls(native)
        if isinstance(patch_from, str | os.PathLike):
            # Unlike the native error, this one has the path.
            os.stat(patch_from)
            return cls(native, _native.Reference.open(os.fsdecode(patch_from), native))
        return cls(native, _native.Reference(as_bytes(patch_from), native))
