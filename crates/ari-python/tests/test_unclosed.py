"""Files that nobody closes: in garbage, at exit, in daemon threads and across a fork."""

import gc
import io
import os

import pytest
from helpers import TEXT, run_script

import aricoder as ari

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")

OPENERS = """
import io
import aricoder as ari

class Sink:
    def __init__(self, path):
        self.write = open(path, "wb", 0).write

    def flush(self):  # refers to this script's globals, and so to its writers
        pass

OPENERS = {
    "binary": lambda path: ari.open(path, "w"),
    "threads": lambda path: ari.open(path, "w", threads=2, block_size=1024),
    "text": lambda path: ari.open(path, "wt"),
    "borrowed": lambda path: ari.open(BORROWED.setdefault(path, open(path, "wb")), "wt"),
    "sink": lambda path: ari.open(Sink(path), "w"),
    "nested": lambda path: ari.open(ari.open(path, "w"), "w"),
    "buffered": lambda path: io.BufferedWriter(ari.open(path, "w")),
    "wrapped": lambda path: io.TextIOWrapper(io.BufferedWriter(ari.open(path, "w"))),
}
BORROWED = {}

def put(file, text):
    file.write(text if isinstance(file, io.TextIOBase) else text.encode())

def open_all(suffix=""):
    files = [opener(name + suffix) for name, opener in OPENERS.items()]
    for file in files:
        put(file, "a" * 5000)
        put(file, "b")
    return files
"""
KINDS = ["binary", "threads", "text", "borrowed", "sink", "nested", "buffered", "wrapped"]
WRITTEN = b"a" * 5000 + b"b"


def assert_all_hold(expected, folder, suffix=""):
    found = {kind: ari.decompress((folder / (kind + suffix)).read_bytes()) for kind in KINDS}
    found["nested"] = ari.decompress(found["nested"])
    assert found == dict.fromkeys(KINDS, expected)


def test_writers_are_finished_at_exit_wherever_they_are_kept(tmp_path):
    script = """
import os, sys
files, sys.files, os.files = open_all(), open_all(".sys"), open_all(".os")
cycle = [open_all(".cycle")]
cycle.append(cycle)
sys.stdout = ari.open("stdout", "wt")
print("x", end="")
"""
    assert run_script(OPENERS + script, tmp_path) == ""
    for suffix in ("", ".sys", ".os", ".cycle"):
        assert_all_hold(WRITTEN, tmp_path, suffix)
    assert ari.decompress((tmp_path / "stdout").read_bytes()) == b"x"


def test_exit_handlers_and_finalizers_can_still_write_and_read(tmp_path):
    # Handlers run in reverse, so this one runs after any that the package registers.
    before = "import atexit\natexit.register(lambda: [put(file, 'c') for file in files])\n"
    script = """
files = open_all()
plain = open("plain", "w")
plain.write("kept")

class Last:
    def __init__(self):
        self.file, self.reader = ari.open("last", "wt"), ari.open("input")
        self.file.write("first ")

    def __del__(self):
        self.file.write(self.reader.read().decode())

last = Last()
"""
    (tmp_path / "input").write_bytes(ari.compress(b"last"))
    assert run_script(before + OPENERS + script, tmp_path) == ""
    assert_all_hold(WRITTEN + b"c", tmp_path)
    assert ari.decompress((tmp_path / "last").read_bytes()) == b"first last"
    assert (tmp_path / "plain").read_text() == "kept"


def test_daemon_threads_neither_lose_data_nor_pass_a_part_off_as_whole(tmp_path):
    script = """
import gc, threading

def write_and_wait():
    with ari.open("waiting", "wt") as file:
        file.write("so far")
        ready.wait()
        threading.Event().wait()

def write_forever():
    with ari.open("busy", "w", level=1, block_size=1024) as file:
        file.write(b"x")
        ready.wait()
        while True:
            file.write(b"x" * 9000)

# The threads keep these from ever being freed.
files, ready = open_all(), threading.Barrier(3)
for work in (write_and_wait, write_forever):
    threading.Thread(target=work, daemon=True).start()
gc.freeze()
ready.wait()
"""
    assert run_script(OPENERS + script, tmp_path) == ""
    assert_all_hold(WRITTEN, tmp_path)
    for name, start in (("waiting", b"so far"), ("busy", b"x")):
        with ari.open(tmp_path / name) as file:
            assert file.read(len(start)) == start
            with pytest.raises(ari.Error, match="truncated"):
                file.read()


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    "opener",
    [
        lambda path: ari.open(path, "w"),
        lambda path: ari.open(path, "wt"),
        lambda path: ari.open(path.open("wb"), "w"),
        lambda path: io.BufferedWriter(ari.open(path, "w")),
        lambda path: io.TextIOWrapper(ari.open(path, "w")),
    ],
)
def test_a_writer_in_a_garbage_cycle_is_finished(opener, tmp_path):
    cycle = [opener(tmp_path / "file")]
    cycle.append(cycle)
    cycle[0].write("text" if isinstance(cycle[0], io.TextIOBase) else b"text")
    del cycle
    gc.collect()
    assert ari.decompress((tmp_path / "file").read_bytes()) == b"text"


def test_a_finalizer_in_the_same_cycle_can_still_write(tmp_path):
    class Report:
        def __init__(self, file):
            self.file, self.cycle = file, self

        def __del__(self):
            self.file.write("the end")

    Report(ari.open(tmp_path / "file", "wt"))
    gc.collect()
    assert ari.decompress((tmp_path / "file").read_bytes()) == b"the end"


def test_a_dropped_writer_that_cannot_be_finished_says_so(monkeypatch):
    reports, sink = [], io.BytesIO()
    monkeypatch.setattr("sys.unraisablehook", lambda report: reports.append(str(report.exc_value)))
    file = ari.open(sink, "wt")
    file.write("text")
    sink.close()
    del file
    assert reports == ["I/O operation on closed file."]


@needs_fork
def test_a_forked_child_leaves_its_parents_writers_alone(tmp_path):
    script = """
import os, sys

files = open_all()
for way_out in ("exit", "close", "write"):
    if os.fork() == 0:
        if way_out == "close":
            for file in files:
                file.close()
        if way_out == "write":
            for file in files:
                try:
                    put(file, "child")
                except ValueError:
                    continue
                sys.exit("a write that goes nowhere was accepted")
            own = ari.open("own", "wt")
            own.write("child")
        sys.exit()
    assert os.wait()[1] == 0
for file in files:
    put(file, "c")
"""
    assert run_script(OPENERS + script, tmp_path) == ""
    assert_all_hold(WRITTEN + b"c", tmp_path)
    assert ari.decompress((tmp_path / "own").read_bytes()) == b"child"


@needs_fork
def test_readers_go_on_in_parent_and_child(tmp_path):
    script = """
import os, signal, sys, types
import aricoder as ari

original = open("original", "rb").read()
readers = [ari.open("file", threads=threads) for threads in (1, 2)]
pipe = ari.open(types.SimpleNamespace(read=open("file", "rb", 0).read), threads=2)
for reader in [*readers, pipe]:
    assert reader.read(3000) == original[:3000]
if os.fork() == 0:
    signal.alarm(60)
    assert all(reader.read() == original[3000:] for reader in readers)
    try:
        pipe.read()
    except OSError as error:
        sys.exit("fork" not in str(error))
    sys.exit("the threads are gone, yet it read")
assert os.wait()[1] == 0
assert all(reader.read() == original[3000:] for reader in [*readers, pipe])
"""
    (tmp_path / "original").write_bytes(TEXT * 100)
    (tmp_path / "file").write_bytes(ari.compress(TEXT * 100, model="order0", block_size=4096))
    assert run_script(script, tmp_path) == ""
