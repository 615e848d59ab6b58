"""Times the programs on awkward inputs of one size and of ten times that, on one thread.

Fails if an input runs under the floor, or if the larger takes over thirteen times as long. Times
are the CPU's, and speeds count the bytes that an input's streams inflate to.
"""

import argparse
import math
import resource
import subprocess
import sys
from typing import NamedTuple

from inputs import INPUTS, Input

MIN_SPEED = 1e6
MAX_GROWTH = 13
# Below this many seconds for the larger input, growth shows the caches more than the method.
MIN_SECONDS = 0.5
# Other work on the machine only adds time, so a miss is timed again, and the best times count.
MAX_RUNS = 3


class Times(NamedTuple):
    compress: float
    decompress: float


class Result(NamedTuple):
    """The speeds and the growths are each those of compressing and of decompressing."""

    speeds: list[float]
    growths: list[float]
    is_missed: bool


def _run(command: list[str], data: bytes) -> tuple[bytes, float]:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    output = subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout
    return output, max(used() - before, 1e-3)


def _round_trip(case: Input, level: int) -> Times:
    packed, compress_time = _run(["compress", "-T1", f"-{level}"], case.data)
    restored, decompress_time = _run(["decompress", "-T1"], packed)
    if restored != case.data:
        sys.exit("an input did not come back")
    return Times(compress_time, decompress_time)


def _judge(large: Input, short: Times, long: Times) -> Result:
    speeds = [large.inflated_length / seconds for seconds in long]
    growths = [more / less for less, more in zip(short, long, strict=True)]
    is_superlinear = any(
        growth > MAX_GROWTH and seconds > MIN_SECONDS
        for growth, seconds in zip(growths, long, strict=True)
    )
    return Result(speeds, growths, is_superlinear or min(speeds) < MIN_SPEED)


def _measure(small: Input, large: Input, level: int) -> Result:
    short = long = Times(math.inf, math.inf)
    for _ in range(MAX_RUNS):
        short = Times(*map(min, short, _round_trip(small, level)))
        long = Times(*map(min, long, _round_trip(large, level)))
        result = _judge(large, short, long)
        if not result.is_missed:
            break
    return result


def main() -> None:
    parser = argparse.ArgumentParser(prog="slow", description=__doc__)
    parser.add_argument("--size", type=int, default=500_000, help="that of the smaller inputs")
    parser.add_argument("--levels", type=int, nargs="+", default=[1, 3, 5, 6])
    parser.add_argument("--only", default="", help="the inputs with this in their names")
    arguments = parser.parse_args()
    missed = False
    print("| input | level | MB/s | back | growth | back | |\n|---|--:|--:|--:|--:|--:|---|")
    for name, make in INPUTS.items():
        if arguments.only not in name:
            continue
        small, large = make(arguments.size), make(10 * arguments.size)
        for level in arguments.levels:
            speeds, growths, is_missed = _measure(small, large, level)
            verdict = "missed" if is_missed else ""
            missed |= is_missed
            figures = [f"{figure:.1f}" for figure in [speed / 1e6 for speed in speeds] + growths]
            print(f"| {name} | {level} | {' | '.join(figures)} | {verdict} |", flush=True)
    sys.exit(missed)


if __name__ == "__main__":
    main()
