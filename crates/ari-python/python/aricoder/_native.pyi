from collections.abc import Iterator
from typing import Any, ClassVar, final

import numpy as np
from numpy.typing import NDArray

VERSION: str

class Error(Exception): ...

@final
class Family:
    Gaussian: ClassVar[Family]
    Laplace: ClassVar[Family]
    Logistic: ClassVar[Family]

@final
class Part:
    @staticmethod
    def quantized(
        family: Family, low: int, high: int, means: NDArray[np.float64], scales: NDArray[np.float64]
    ) -> Part: ...
    @staticmethod
    def categorical(rows: NDArray[np.floating[Any]], are_logits: bool) -> Part: ...
    @staticmethod
    def tables(
        entries: NDArray[np.integer[Any]], bounds: NDArray[np.uintp], indexes: NDArray[np.int32]
    ) -> Part: ...

@final
class Encoder:
    def __new__(cls, checked: bool) -> Encoder: ...
    def encode(self, parts: Iterator[tuple[Part, NDArray[np.int32]]]) -> None: ...
    def finish(self) -> bytes: ...

@final
class Decoder:
    def __new__(cls, code: NDArray[np.uint8], checked: bool) -> Decoder: ...
    def decode(self, parts: Iterator[tuple[Part, NDArray[np.int32]]]) -> None: ...
    def finish(self) -> None: ...
