"""One-shot compression and decompression of the .ari format, in memory."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from . import _native
from ._arrays import Array, as_bytes, unsigned
from ._prior import Prior
from ._side_inputs import ReferenceSource, SideInputs

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

DEFAULT_LEVEL = 5
DEFAULT_PARITY = 4


class Method(NamedTuple):
    """The options that decide the compressed bytes."""

    level: int | None = None
    model: str | None = None
    order: int | None = None
    block_size: int | None = None
    embedded: bool = True
    protect: int = 0
    long: bool = False
    indexed: bool = False

    def start(
        self, threads: int, side_inputs: SideInputs, size_hint: int = 0
    ) -> _native.Compressor:
        method = _native.Method(
            None if self.level is None else unsigned(self.level, "level"),
            self.model,
            None if self.order is None else unsigned(self.order, "order"),
            None if self.block_size is None else unsigned(self.block_size, "block_size"),
            self.embedded,
            DEFAULT_PARITY if self.protect is True else unsigned(self.protect, "protect"),
            self.long,
            self.indexed,
        )
        return _native.Compressor(method, unsigned(threads, "threads"), size_hint, *side_inputs)


class DecodeOptions(NamedTuple):
    """A decompressor's limits and side inputs."""

    max_output: int | None = None
    memlimit: int | None = None
    threads: int = 1
    prior: _native.Prior | None = None
    reference: _native.Reference | None = None

    @classmethod
    def checked(
        cls, max_output: int | None, memlimit: int | None, threads: int, side_inputs: SideInputs
    ) -> DecodeOptions:
        return cls(
            None if max_output is None else unsigned(max_output, "max_output", 64),
            None if memlimit is None else unsigned(memlimit, "memlimit", 64),
            unsigned(threads, "threads"),
            *side_inputs,
        )


def compress(
    data: ReadableBuffer | Array,
    level: int | None = None,
    model: str | None = None,
    threads: int = 1,
    *,
    order: int | None = None,
    block_size: int | None = None,
    embedded: bool = True,
    long: bool = False,
    protect: int = 0,
    index: bool = False,
    prior: Prior | None = None,
    patch_from: ReferenceSource | None = None,
) -> bytes:
    """Compresses the bytes of any buffer, to what the `compress` program would write.

    An array is taken in C order, and one that holds objects raises `TypeError`.

    `level` is from 0, the fastest, to 9, the smallest, and 5 unless given. `model` names one model
    in its place, except that with "lz" the level is its effort, and 9 unless given.
    `threads=0` uses every core. The result does not depend on the threads. With a `prior`,
    decompressing needs the same one. `embedded=False` codes archives, images, audio and tables
    as plain bytes, which is faster but larger. `protect` adds that percentage of parity, or 4 if it
    is `True`, from which every reader repairs damage. `index` lists the members of a tar archive,
    and lets the result be a `patch_from` that is decoded only where it is needed.

    `patch_from` is a reference file, as bytes or a path. Only what differs from it is stored, and
    decompressing needs the same content. `long=True` finds repeats at any distance.
    """
    original = as_bytes(data)
    method = Method(level, model, order, block_size, embedded, protect, long, index)
    compressor = method.start(threads, SideInputs.loaded(prior, patch_from), len(original))
    compressor.write(original)
    compressor.finish()
    return compressor.take_output()


def decompress(
    packed: ReadableBuffer | Array,
    max_output: int | None = None,
    threads: int = 1,
    *,
    memlimit: int | None = None,
    prior: Prior | None = None,
    patch_from: ReferenceSource | None = None,
) -> bytes:
    """Restores one stream, or several that were joined.

    Raises `Error` if the data is damaged, stands for more than `max_output` bytes, or has a block
    that needs more than `memlimit` bytes of memory.
    """
    side_inputs = SideInputs.loaded(prior, patch_from)
    options = DecodeOptions.checked(max_output, memlimit, threads, side_inputs)
    return _native.decompress(as_bytes(packed), options)
