"""What both sides may hold besides the data: a prior, or an older version."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from . import _native
from ._arrays import Array, as_bytes
from ._prior import Prior, native_of

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# Its content, or its file's path.
Old: TypeAlias = "ReadableBuffer | Array | str | os.PathLike[str] | os.PathLike[bytes]"


class Aids(NamedTuple):
    prior: _native.Prior | None = None
    old: _native.OldVersion | None = None

    @classmethod
    def loaded(cls, prior: Prior | None, patch_from: Old | None) -> Aids:
        native = native_of(prior)
        if patch_from is None:
            return cls(native)
        if isinstance(patch_from, str | os.PathLike):
            # Unlike the native error, this one has the path.
            os.stat(patch_from)
            return cls(native, _native.OldVersion.open(os.fsdecode(patch_from), native))
        return cls(native, _native.OldVersion(as_bytes(patch_from), native))
