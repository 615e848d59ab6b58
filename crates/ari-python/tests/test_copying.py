"""A copy of an object with state is independent of its original, or is refused."""

import copy
import io
import pickle

import pytest
from helpers import TEXT, encode

import aricoder as ari

BELL = ari.Gaussian(-5, 5, 0, 2)
PREFIX = [1, -2, 3] * 50  # long enough for some bytes to be final

each_way = pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])


@each_way
@pytest.mark.parametrize("checked", [False, True])
def test_encoders_and_decoders_go_separate_ways(duplicate, checked):
    encoder = ari.Encoder(checked)
    encoder.encode(PREFIX, BELL)
    branch = duplicate(encoder)
    branch.encode([5, 5], BELL)
    assert branch.finish() == duplicate(branch).finish() == encode([*PREFIX, 5, 5], BELL, checked)
    encoder.encode([-4, 0], BELL)
    assert encoder.finish() == encode([*PREFIX, -4, 0], BELL, checked)

    decoder = ari.Decoder(encoder.finish(), checked)
    decoder.decode(BELL, len(PREFIX))
    for each in (duplicate(decoder), decoder):
        assert each.decode(BELL, 2).tolist() == [-4, 0]
        each.finish()


def test_a_coder_inside_another_object_is_copied_with_it():
    encoder = ari.Encoder()
    first, second = copy.deepcopy([encoder, encoder])
    first.encode(1, BELL)
    assert first is second
    assert encoder.finish() == encode([], BELL)
    with pytest.raises(TypeError):
        pickle.dumps(encoder)


@each_way
def test_streams_are_refused_and_stay_usable(duplicate):
    sink = io.BytesIO()
    with (
        ari.open(sink, "wb") as writer,
        ari.open(io.BytesIO(), "wt", encoding="utf-8") as text_writer,
        ari.open(io.BytesIO(ari.compress(TEXT))) as reader,
        ari.open(io.BytesIO(ari.compress(TEXT)), "rt", encoding="utf-8") as text_reader,
    ):
        coders = [ari.Compressor(), ari.Decompressor()]
        for stream in (writer, text_writer, reader, text_reader, *coders):
            with pytest.raises(TypeError, match="cannot pickle"):
                duplicate(stream)
        writer.write(reader.read())
    assert ari.decompress(sink.getvalue()) == TEXT
