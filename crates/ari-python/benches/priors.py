"""Codes small messages with a prior, and with zstd -19 and a trained dictionary.

Each argument is a set, as KIND:FILE or KIND:FILE:SAMPLES. Its messages are shuffled; 200 are coded
one by one, after training on up to 8,000 others. Run it with `make bench-priors`.
"""

import random
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import zstandard

import aricoder as ari

TESTED = 200
TURNS = 5
DICTIONARY_SIZE = 110 << 10
KINDS: dict[str, Callable[[bytes], list[bytes]]] = {
    "lines": bytes.splitlines,
    "paragraphs": lambda data: data.split(b"\n\n"),
    "pieces": lambda data: [data[at : at + 200] for at in range(0, len(data), 200)],
}


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def zstd_size(samples: list[bytes], messages: list[bytes]) -> int:
    """With frames that have no magic number, size, checksum or dictionary number."""
    dictionary = zstandard.train_dictionary(DICTIONARY_SIZE, samples, level=19)
    bare = zstandard.ZstdCompressionParameters.from_level(
        19,
        dict_size=len(dictionary),
        format=zstandard.FORMAT_ZSTD1_MAGICLESS,
        write_content_size=False,
        write_dict_id=False,
        write_checksum=False,
    )
    compressor = zstandard.ZstdCompressor(dict_data=dictionary, compression_params=bare)
    return sum(len(compressor.compress(message)) for message in messages)


def measure(kind: str, path: str, count: str = "8000") -> float:
    """Prints a row of the table, and returns the prior's share of zstd's bytes."""
    everything = KINDS[kind](Path(path).read_bytes())
    random.Random(1).shuffle(everything)
    messages, samples = everything[:TESTED], everything[TESTED:][: int(count)]
    start = time.process_time()
    prior = ari.Prior.train(samples)
    training = time.process_time() - start
    file, codes = prior.to_bytes(), [prior.compress(message) for message in messages]
    if [prior.decompress(code) for code in codes] != messages:
        sys.exit(f"{path}: a message did not come back")

    # Level 7 gets one long input, so that setting up its tables hardly counts.
    joined = b"\n".join(samples)[: 2 << 20]
    works: list[Callable[[], object]] = [
        lambda: [prior.compress(message) for message in messages],
        lambda: [prior.decompress(code) for code in codes],
        lambda: ari.compress(joined, level=7),
        lambda: ari.Prior.from_bytes(file),
    ]
    turns = [[seconds(work) for work in works] for _ in range(TURNS)]
    encoding, decoding, level_7, loading = map(min, zip(*turns, strict=True))

    original, ours = sum(map(len, messages)), sum(map(len, codes))
    theirs, pace = zstd_size(samples, messages), level_7 / len(joined) * original
    print(
        f"| {kind} of {Path(path).name} | {original:,} | {theirs:,} | {ours:,} "
        f"| {ours / theirs:.2f} | {pace / encoding:.1f} / {pace / decoding:.1f} "
        f"| {sum(map(len, samples)) / 1e6:.1f} MB in {training:.1f} s | {loading * 1e3:.0f} ms |",
        flush=True,
    )
    return ours / theirs


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(f"usage: {sys.argv[0]} {'|'.join(KINDS)}:FILE[:SAMPLES]...")
    print("| messages | original | zstd | prior | share | speed against -7 | training | loading |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    shares = [measure(*argument.split(":")) for argument in sys.argv[1:]]
    print(f"\nThe geometric mean of the shares is {statistics.geometric_mean(shares):.2f}.")


if __name__ == "__main__":
    main()
