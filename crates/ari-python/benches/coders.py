"""Times aricoder beside constriction's range coder, with the making of the model included.

The two take turns, and the best CPU time of each counts. Run it with `make bench-python`.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import constriction
import numpy as np
from numpy.typing import NDArray

import aricoder as ari

TURNS = 15
Result = TypeVar("Result")
Array = NDArray[Any]


@dataclass
class Workload:
    name: str
    symbols: Array
    our_model: Callable[[], ari.Model]
    # The model, and then its parameters for each symbol.
    their_model: Callable[[], tuple[Any, ...]]


def gaussians(random: np.random.Generator, count: int) -> Workload:
    mean = random.uniform(-50, 50, count)
    std = np.exp(random.uniform(np.log(0.1), np.log(20), count))
    return Workload(
        f"{count:,} symbols, a Gaussian each",
        random.normal(mean, std).round().clip(-200, 200).astype(np.int32),
        lambda: ari.Gaussian(-200, 200, mean, std),
        lambda: (constriction.stream.model.QuantizedGaussian(-200, 200), mean, std),
    )


def rows(random: np.random.Generator, count: int, size: int) -> Workload:
    weights = np.exp(random.normal(0, 3, (count, size)))
    weights /= weights.sum(axis=1, keepdims=True)
    probabilities = weights.astype(np.float32)
    return Workload(
        f"{count:,} rows of {size:,} probabilities",
        np.array([random.choice(size, p=row) for row in weights], np.int32),
        lambda: ari.Categorical(probabilities),
        lambda: (constriction.stream.model.Categorical(perfect=False), probabilities),
    )


def workloads() -> Iterator[Workload]:
    random = np.random.default_rng(1)
    yield gaussians(random, 500_000)
    yield rows(random, 20_000, 256)
    yield rows(random, 200, 50_257)


class Stopwatch:
    def __init__(self) -> None:
        self.best = float("inf")

    def time(self, step: Callable[..., Result], *arguments: object) -> Result:
        start = time.thread_time()
        result = step(*arguments)
        self.best = min(self.best, time.thread_time() - start)
        return result


class Ours:
    @staticmethod
    def encode(workload: Workload) -> bytes:
        encoder = ari.Encoder()
        encoder.encode(workload.symbols, workload.our_model())
        return encoder.finish()

    @staticmethod
    def decode(workload: Workload, code: bytes) -> Array:
        return ari.Decoder(code).decode(workload.our_model(), len(workload.symbols))


class Theirs:
    @staticmethod
    def encode(workload: Workload) -> Array:
        encoder = constriction.stream.queue.RangeEncoder()
        encoder.encode(workload.symbols, *workload.their_model())
        return encoder.get_compressed()

    @staticmethod
    def decode(workload: Workload, code: Array) -> Array:
        return constriction.stream.queue.RangeDecoder(code).decode(*workload.their_model())


def compare(workload: Workload) -> str:
    encoding = {Ours: Stopwatch(), Theirs: Stopwatch()}
    decoding = {Ours: Stopwatch(), Theirs: Stopwatch()}
    sizes = {}
    for _ in range(TURNS):
        for coder in (Ours, Theirs):
            code = encoding[coder].time(coder.encode, workload)
            decoded = decoding[coder].time(coder.decode, workload, code)
            np.testing.assert_array_equal(decoded, workload.symbols)
            sizes[coder] = memoryview(code).nbytes
    cells = [workload.name]
    for watches in (encoding, decoding):
        ours, theirs = (
            watches[coder].best / len(workload.symbols) * 1e9 for coder in (Ours, Theirs)
        )
        cells.append(f"{ours:,.0f} / {theirs:,.0f} = {theirs / ours:.1f}x")
    cells.append(f"{sizes[Ours]:,} / {sizes[Theirs]:,}")
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print("Each cell has aricoder, then constriction.\n")
    print("| work | encode, ns a symbol | decode, ns a symbol | bytes |\n|---|--:|--:|--:|")
    for each in workloads():
        print(compare(each), flush=True)
