"""Ctrl-C stops long work, and other threads run meanwhile.

The signal comes from a Python thread, which can send it only if the GIL is free.
"""

import contextlib
import functools
import io
import itertools
import signal
import sys
import threading
import time

import numpy as np
import pytest
from helpers import TEXT, encode

import aricoder as ari

SLOW_ROWS = ari.Categorical.from_logits(np.broadcast_to(np.zeros(1 << 18), (1 << 20, 1 << 18)))


@contextlib.contextmanager
def interrupted():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    start = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            yield
        assert time.monotonic() - start < 60, "the signal had to wait for the end of the work"
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@functools.cache
def shuffled_words(size):
    words = np.array(TEXT.split(), object)
    return b" ".join(np.random.default_rng(1).choice(words, size // 5))


def test_the_coders_are_left_as_they_were():
    bell = ari.Gaussian(-5, 5, 0, 1)
    encoder = ari.Encoder()
    with interrupted():
        encoder.encode(np.zeros(1 << 20), SLOW_ROWS)
    encoder.encode(3, bell)
    assert encoder.finish() == encode(3, bell)

    decoder = ari.Decoder(encode([3] * 9, bell) + bytes(1 << 22))
    with interrupted():
        decoder.decode(SLOW_ROWS, 1 << 20)
    assert decoder.decode(bell, 9).tolist() == [3] * 9


@pytest.mark.parametrize("threads", [1, 2])
def test_writing_stops_inside_a_block(threads):
    sink, data = io.BytesIO(), shuffled_words(9 << 19)
    with interrupted(), ari.open(sink, "w", level=9, block_size=2 << 20, threads=threads) as file:
        file.write(data)
    assert len(sink.getvalue()) < 100
    with pytest.raises(ari.Error, match="truncated"):
        ari.decompress(sink.getvalue())


def test_an_interrupt_among_short_writes_loses_nothing():
    sink, lines = io.BytesIO(), 0
    with interrupted(), ari.open(sink, "w", model="order0", block_size=1 << 28) as file:
        while True:
            lines += file.write(b"\n")
    assert len(ari.decompress(sink.getvalue())) in (lines, lines + 1)


def test_an_interrupt_at_any_call_loses_no_earlier_text_in_silence():
    def interrupt(frame, event, argument):
        if event in ("call", "c_return") and next(events) == fatal:
            raise KeyboardInterrupt

    lines, whole = [letter * 700 for letter in "abcd"], 0
    for fatal in itertools.count():  # noqa: B007 (it is used above)
        sink, events, done = io.BytesIO(), itertools.count(), 0
        file = ari.open(sink, "wt", model="order0", block_size=1024)
        with file, contextlib.suppress(KeyboardInterrupt):
            sys.setprofile(interrupt)
            for line in lines:
                file.write(line)
                done += 1
            sys.setprofile(None)
        try:
            text = ari.decompress(sink.getvalue()).decode()
        except ari.Error as error:
            assert "truncated" in str(error)
            continue
        assert text in ("".join(lines[:done]), "".join(lines[: done + 1]))
        whole += 1
        if done == len(lines):
            break
    assert whole > fatal / 2 > 10


@pytest.mark.parametrize("threads", [1, 2])
def test_decompressing_stops(threads):
    packed = ari.compress(shuffled_words(20_000), 9) * 20_000
    with interrupted():
        ari.decompress(packed, threads=threads)
