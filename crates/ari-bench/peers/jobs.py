"""The jobs in the benchmarks, each with the command for ari and the competing compressors."""

from typing import NamedTuple

from results import Total, Totals


class Job(NamedTuple):
    """The programs are named by their labels."""

    name: str
    kind: str
    ours: str
    peers: tuple[str, ...]


class Comparison(NamedTuple):
    """ari's result on a job, and that of the peer with the smallest output."""

    job: Job
    ours: Total
    peer_label: str
    peer: Total


_GENERAL = ("xz -6", "bzip3")

JOBS = [
    Job("text", "text", "ari -5", _GENERAL),
    Job("tables, JSON", "records", "ari -5", _GENERAL),
    Job("logs", "logs", "ari -5", _GENERAL),
    Job("programs", "programs", "ari -5", _GENERAL),
    Job("zip, gz, PDF", "deflated", "ari -5", _GENERAL),
    Job("JPEG", "photos", "ari -5", ("JPEG XL",)),
    Job("PNG", "pictures", "ari -5", ("JPEG XL",)),
    Job("WAV", "sound", "ari -5", ("flac -8", "bzip3")),
    Job("weights", "floats", "ari -5", _GENERAL),
    Job("backup", "text", "ari --protect", ("xz + par2",)),
    Job("new version", "versions", "ari patch", ("zstd -19 patch",)),
    Job("pipe", "text", "ari -0", ("zstd -3",)),
    Job("download", "programs", "ari lz", ("zstd -19",)),
    Job("smallest", "text", "ari -9", ("zpaq -m5",)),
]


def labels_for(kind: str) -> list[str]:
    labels = (label for job in JOBS if job.kind == kind for label in (job.ours, *job.peers))
    return list(dict.fromkeys(labels))


def comparisons(totals: Totals) -> list[Comparison]:
    """Leaves out a job that lacks ours, or all of its peers."""
    found = []
    for job in JOBS:
        programs = totals.get(job.kind, {})
        peers = [label for label in job.peers if label in programs]
        if peers and job.ours in programs:
            best = min(peers, key=lambda label: programs[label].packed)
            found.append(Comparison(job, programs[job.ours], best, programs[best]))
    return found


def as_totals(found: list[Comparison]) -> Totals:
    """The comparisons as totals, keyed by job instead of by kind of file."""
    return {it.job.name: {it.job.ours: it.ours, it.peer_label: it.peer} for it in found}
