"""Reads the members of archives, and makes tars of them."""

import io
import tarfile
import zipfile

# Files are truncated to this, so that no file outweighs the others of its kind.
MAX_BYTES = 16_000_000


def wheel_members(wheel: bytes) -> dict[str, bytes]:
    archive = zipfile.ZipFile(io.BytesIO(wheel))
    return {item.filename: archive.read(item) for item in archive.infolist() if not item.is_dir()}


def tar_members(tar: bytes) -> dict[str, bytes]:
    members = {}
    with tarfile.open(fileobj=io.BytesIO(tar)) as archive:
        for item in archive:
            if item.isfile() and (content := archive.extractfile(item)):
                members[item.name] = content.read()
    return members


def largest_in(wheel: bytes) -> bytes:
    return max(wheel_members(wheel).values(), key=len)


def bundle(members: dict[str, bytes], suffix: str | tuple[str, ...] = "") -> bytes:
    """A tar with no owners or times. A member that would pass `MAX_BYTES` is left out."""
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for name in sorted(name for name in members if name.endswith(suffix)):
            header = tarfile.TarInfo(name)
            header.size = len(members[name])
            if tar.tell() + header.size < MAX_BYTES:
                archive.addfile(header, io.BytesIO(members[name]))
    return tar.getvalue()
