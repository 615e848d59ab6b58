"""Compressed files."""

import io
import os
import tarfile
import threading
import types

import numpy as np
import pytest
from helpers import TEXT

import aricoder as ari

PACKED = ari.compress(TEXT, block_size=1024)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.ari"


def test_a_file_holds_what_compress_gives(path):
    with ari.open(path, "w", block_size=1024) as file:
        assert file.write(np.frombuffer(TEXT[:2000], np.float32)) == 2000
        file.writelines([TEXT[2000:]])
        assert (file.tell(), file.name) == (len(TEXT), str(path))
    assert path.read_bytes() == PACKED
    for name in (path, str(path), os.fsencode(path)):
        with ari.open(name, threads=2) as file:
            assert list(file) == TEXT.splitlines(keepends=True)


def test_text_appending_and_exclusive_creation(path):
    with ari.open(path, "xt", encoding="utf-8", newline="\r\n") as file:
        print("naïve", file=file)
    with ari.open(path, "at", encoding="utf-8", model="ppm") as file:
        print("café", file=file)
    with pytest.raises(FileExistsError):
        ari.open(path, "x")
    assert ari.decompress(path.read_bytes()).decode() == "naïve\r\ncafé\n"
    with ari.open(path, "rt", encoding="utf-8") as file:
        assert file.readline() == "naïve\n"
        place = file.tell()
        assert file.read() == "café\n"
        file.seek(place)
        assert file.read() == "café\n"


def test_seeking_in_a_file_object_from_where_it_stood():
    source = io.BytesIO(b"preamble" + PACKED * 4)
    source.seek(8)
    plain, random = io.BytesIO(TEXT * 4), np.random.default_rng(1)
    with ari.open(source) as file:
        assert file.read(10) == plain.read(10)
        for target in random.integers(0, 4 * len(TEXT), 99).tolist():
            whence = target % 3
            offset = target - [0, plain.tell(), 4 * len(TEXT)][whence]
            assert file.seek(offset, whence) == plain.seek(offset, whence)
            assert file.read(1500) == plain.read(1500)
        assert (file.seek(10**9), file.read()) == (4 * len(TEXT), b"")
        with pytest.raises(ValueError):
            file.seek(-1)
    assert not source.closed


@pytest.mark.parametrize("whence", [io.SEEK_CUR, io.SEEK_END])
def test_a_step_back_past_the_start_goes_to_the_start(path, whence):
    path.write_bytes(PACKED)
    with ari.open(path) as file:
        file.read(2000)
        assert (file.seek(-(10**9), whence), file.read()) == (0, TEXT)


def test_a_seek_skips_the_blocks_between():
    damaged = bytearray(PACKED)
    damaged[100] ^= 1
    with ari.open(io.BytesIO(damaged)) as file:
        with pytest.raises(ari.Error):
            file.read(1)
        file.seek(3000)
        assert file.read() == TEXT[3000:]


def test_a_truncated_file_gives_its_whole_blocks_and_then_an_error():
    with ari.open(io.BytesIO(PACKED[:-30])) as file:
        assert file.read(1000) == TEXT[:1000]
        with pytest.raises(ari.Error, match="truncated"):
            file.seek(0, io.SEEK_END)
        assert file.read(2000) == TEXT[1000:3000]
        with pytest.raises(ari.Error, match="truncated"):
            file.read()
    with ari.open(io.BytesIO(PACKED), max_output=2000) as file, pytest.raises(ari.Error):
        file.read()


@pytest.mark.parametrize("buffering", [0, -1])
def test_what_is_flushed_can_be_read_from_a_pipe(buffering):
    out, into = os.pipe()
    with open(out, "rb", buffering) as source, open(into, "wb", buffering) as sink:
        os.set_blocking(out, False)  # so that a fault fails the test, and does not hang it
        with ari.open(source) as reader, ari.open(sink, "w") as writer:
            assert not reader.seekable()
            for line in (b"one\n", b"two\n"):
                writer.write(line)
                writer.flush()
                assert reader.readline() == line


def test_tarfile_and_numpy_take_it_for_a_file(path):
    with ari.open(path, "w") as file, tarfile.open(fileobj=file, mode="w") as archive:
        archive.add(__file__, "member")
    with ari.open(path) as file, tarfile.open(fileobj=file) as archive, open(__file__, "rb") as own:
        assert archive.extractfile("member").read() == own.read()
    with ari.open(path, "w") as file:
        np.save(file, np.arange(5000))
    with ari.open(path) as file:
        assert (np.load(file) == np.arange(5000)).all()


def test_a_member_of_a_streamed_archive_can_be_read():
    archive, member = io.BytesIO(), tarfile.TarInfo()
    member.size = len(PACKED)
    with tarfile.open(fileobj=archive, mode="w") as tar:
        tar.addfile(member, io.BytesIO(PACKED))
    archive.seek(0)
    with tarfile.open(fileobj=archive, mode="r|") as tar:
        assert ari.open(tar.extractfile(tar.next())).read() == TEXT


def test_read_is_enough_and_is_called():
    class OnlyRead(io.BufferedIOBase):
        read = io.BytesIO(PACKED).read

    class Refusing(io.BufferedIOBase):
        read, read1 = io.BytesIO(PACKED).read, io.BufferedIOBase.read1

    class Overriding(io.BytesIO):
        def read(self, size):
            return bytes(byte ^ 1 for byte in super().read(size))

    class Proxy:
        read = io.BytesIO(PACKED).read

        def __getattr__(self, name):
            return getattr(io.BytesIO(), name)

    patched = io.BytesIO()
    patched.read = io.BytesIO(PACKED).read
    scrambled = Overriding(bytes(byte ^ 1 for byte in PACKED))
    bare = types.SimpleNamespace(read=io.BytesIO(PACKED).read)
    for source in (OnlyRead(), Refusing(), Proxy(), patched, scrambled, bare):
        assert ari.open(source).read() == TEXT


def test_the_descriptor_serves_for_syncing(path):
    with ari.open(path, "w", block_size=1024) as file:
        for part in (TEXT[:2048], TEXT[2048:]):
            file.write(part)
            file.flush()
            os.fsync(file.fileno())
    assert path.read_bytes() == PACKED


@pytest.mark.parametrize("mode", ["w", "a", "wt"])
def test_a_write_to_the_descriptor_is_an_error(path, mode):
    file = ari.open(path, mode)
    os.write(file.fileno(), b"plain")
    for call in (file.flush, file.close):
        with pytest.raises(OSError, match="written to fileno"):
            call()
    with pytest.raises(ari.Error):
        ari.decompress(path.read_bytes())


def test_a_pipe_keeps_its_descriptor():
    out, into = os.pipe()
    with (
        open(out, "rb"),
        open(into, "wb") as sink,
        ari.open(sink, "w") as file,
        pytest.raises(io.UnsupportedOperation),
    ):
        file.fileno()


def test_an_exception_in_a_with_block_keeps_what_was_written(path):
    with pytest.raises(KeyError), ari.open(path, "wt") as file:
        file.write("so far")
        raise KeyError
    assert ari.decompress(path.read_bytes()) == b"so far"


class Trickle(io.RawIOBase):
    """Takes three bytes at a time, until it is full."""

    def __init__(self, room):
        self.room, self.taken = room, b""

    def write(self, data):
        if len(self.taken) > self.room:
            raise OSError(28, "full")
        self.taken += data[:3]
        return len(data[:3])


def test_short_writes_lose_nothing():
    sink = Trickle(10_000)
    with ari.open(sink, "w", block_size=1024) as file:
        file.write(TEXT)
    assert sink.taken == PACKED


def test_a_failed_write_is_never_passed_off_as_a_whole_stream():
    sink = Trickle(100)
    file = ari.open(sink, "w", block_size=1024)
    with pytest.raises(OSError, match="full"):
        file.write(TEXT)
    sink.room = 10_000
    for call in (lambda: file.write(b"more"), file.close):
        with pytest.raises(OSError, match="failed earlier"):
            call()
    assert file.closed
    with pytest.raises(ari.Error):
        ari.decompress(sink.taken)


def test_an_exception_of_the_file_comes_through():
    class Broken:
        def read(self, size):
            raise KeyError("gone")

    with ari.open(Broken()) as file, pytest.raises(KeyError, match="gone"):
        file.read()


def test_threads_share_a_file(path):
    with ari.open(path, "w", block_size=1024) as file:
        threads = [threading.Thread(target=file.writelines, args=([TEXT] * 5,)) for _ in range(3)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert ari.decompress(path.read_bytes()) == TEXT * 15


def test_a_dropped_file_is_finished_and_a_closed_one_refuses(path):
    ari.open(path, "w").write(TEXT)
    assert ari.decompress(path.read_bytes()) == TEXT
    reader, writer = ari.open(path), ari.open(path, "a")
    for file in (reader, writer, reader, writer):
        file.close()
    for call in (reader.read, reader.tell, writer.flush, lambda: writer.write(b"")):
        with pytest.raises(ValueError, match="closed"):
            call()


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("w+", {}),
        ("wbt", {}),
        ("w", {"level": 10}),
        ("w", {"encoding": "utf-8"}),
        ("w", {"max_output": 1}),
        ("wt", {"encoding": "none such"}),
        ("wt", {"newline": "x"}),
        ("r", {"level": 9}),
    ],
)
def test_bad_options_leave_the_file_alone(path, mode, options):
    path.write_bytes(PACKED)
    with pytest.raises((ValueError, LookupError)):
        ari.open(path, mode, **options)
    assert path.read_bytes() == PACKED
