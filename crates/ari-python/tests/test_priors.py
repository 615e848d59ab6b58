"""Trained priors."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import ROOT

import aricoder as ari

LINES = (ROOT / "corpus/text/server.log").read_bytes().splitlines()
STORED = ROOT / "crates/ari-stream/tests/fixtures/v1.1/priors/log.prior"


@pytest.fixture(scope="module")
def prior():
    return ari.Prior.train(iter(LINES[:800]), max_size=1 << 16)


def test_it_is_the_prior_that_rust_trains(prior, tmp_path):
    assert prior.to_bytes() == STORED.read_bytes()
    prior.save(tmp_path / "saved")
    copies = [ari.Prior.load(tmp_path / "saved"), pickle.loads(pickle.dumps(prior))]
    assert [copy.id for copy in copies] == [prior.id] * 2


def test_threads_share_it(prior):
    with ThreadPoolExecutor(4) as pool:
        codes = list(pool.map(prior.compress, LINES[800:]))
        assert list(pool.map(prior.decompress, codes[::-1])) == LINES[800:][::-1]
    assert sum(map(len, codes)) < sum(map(len, LINES[800:])) / 5


@pytest.mark.parametrize("message", [b"", bytearray(b"\xff\n"), np.arange(9.0)[::2]])
def test_any_buffer_is_a_message(prior, message):
    assert prior.decompress(prior.compress(message)) == bytes(memoryview(message))


def test_the_limit_is_exact(prior):
    code = prior.compress(LINES[0])
    assert prior.decompress(code, len(LINES[0])) == prior.decompress(code, None) == LINES[0]
    with pytest.raises(ari.Error, match="limit"):
        prior.decompress(code, max_output=len(LINES[0]) - 1)


def test_bad_input_raises(prior):
    with pytest.raises(ari.Error, match="not a prior"):
        ari.Prior.from_bytes(b"text")
    with pytest.raises(ari.Error, match="damaged"):
        ari.Prior.from_bytes(prior.to_bytes()[:-1])
    with pytest.raises(ari.Error, match="damaged"):
        prior.decompress(b"")
    with pytest.raises(ValueError, match="no samples"):
        ari.Prior.train([])
    with pytest.raises(ValueError, match="size of a prior"):
        ari.Prior.train(LINES, max_size=100)
    for samples in (b"one message", ["text"]):
        with pytest.raises(TypeError):
            ari.Prior.train(samples)
    with pytest.raises(TypeError, match="must be a Prior"):
        ari.compress(b"", prior="log.prior")


def test_streams_name_it(prior):
    packed, file = ari.compress(LINES[-1], prior=prior), io.BytesIO()
    assert ari.decompress(packed, prior=prior) == LINES[-1]
    with pytest.raises(ari.Error, match=f"needs the prior {prior.id}"):
        ari.decompress(packed)
    with ari.open(file, "w", prior=prior) as writer:
        writer.write(LINES[-1])
    assert file.getvalue() == packed
    with ari.open(io.BytesIO(packed), prior=prior) as reader:
        reader.seek(5)
        assert reader.read() == LINES[-1][5:]
