from pathlib import Path

import numpy as np

import aricoder as ari

ROOT = Path(__file__).parents[3]
TEXT = (ROOT / "corpus/text/notes.txt").read_bytes()


def encode(symbols, model, checked=False):
    encoder = ari.Encoder(checked=checked)
    encoder.encode(symbols, model)
    return encoder.finish()


def round_trip(symbols, model):
    """Returns the code."""
    code = encode(symbols, model)
    decoder = ari.Decoder(code)
    decoded = decoder.decode(model, np.shape(symbols))
    decoder.finish()
    assert decoded.dtype == np.int32
    np.testing.assert_array_equal(decoded, symbols)
    return code
