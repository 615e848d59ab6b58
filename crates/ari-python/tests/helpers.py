import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import aricoder as ari

TESTS = Path(__file__).parent
ROOT = TESTS.parents[2]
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


def run_script(script, folder):
    """Runs it in a new interpreter, which must exit with 0. Returns what that wrote to stderr."""
    (folder / "script.py").write_text(script)
    # OpenBLAS spins up a thread for each core, which takes longer than most scripts.
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(TESTS)}
    command = [sys.executable, "-B", "-W", "ignore::DeprecationWarning", "script.py"]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, f"status {done.returncode}: {done.stderr}"
    return done.stderr
