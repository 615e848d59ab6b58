"""Totals as Markdown tables."""

from jobs import Comparison
from results import Total, Totals, three_digits


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |\n"


def _speeds(total: Total) -> list[str]:
    return [three_digits(total.compress_speed), three_digits(total.decompress_speed)]


def _cell(total: Total | None) -> str:
    return f"{total.packed:,} ({' / '.join(_speeds(total))})" if total else ""


def _of_one_kind(programs: dict[str, Total]) -> str:
    table = _row("program", "bytes", "bits/byte", "compress MB/s", "decompress MB/s")
    table += "|---|--:|--:|--:|--:|\n"
    for label, total in sorted(programs.items(), key=lambda item: -item[1].packed):
        bits = 8 * total.packed / total.original
        table += _row(label, f"{total.packed:,}", f"{bits:.3f}", *_speeds(total))
    return table


def _of_several_kinds(totals: Totals) -> str:
    labels = dict.fromkeys(label for programs in totals.values() for label in programs)
    table = "Bytes, and in brackets MB/s to compress and to decompress.\n\n"
    table += _row("kind", "original", *labels) + "|---|" + "--:|" * (1 + len(labels)) + "\n"
    for kind, programs in totals.items():
        original = next(iter(programs.values())).original
        table += _row(kind, f"{original:,}", *(_cell(programs.get(label)) for label in labels))
    return table


def _size_ratios(comparison: Comparison) -> list[float]:
    theirs = comparison.peer.packed_by_file
    return [size / theirs[file] for file, size in comparison.ours.packed_by_file.items()]


def _job_row(comparison: Comparison) -> str:
    (job, ours, peer_label, peer), ratios = comparison, _size_ratios(comparison)
    speeds = (" / ".join(pair) for pair in zip(_speeds(ours), _speeds(peer), strict=True))
    return _row(
        job.name,
        job.ours,
        peer_label,
        f"{ours.packed:,}",
        f"{ours.packed / peer.packed:.2f}",
        f"{min(ratios):.2f} to {max(ratios):.2f}" if len(ratios) > 1 else "",
        *speeds,
    )


def of_jobs(comparisons: list[Comparison]) -> str:
    sizes = "bytes", "size, as a fraction of the peer's", "file by file"
    speeds = "compress MB/s, ours / peer's", "decompress MB/s"
    table = _row("job", "ours", "peer", *sizes, *speeds) + "|---|---|---|" + "--:|" * 5 + "\n"
    return table + "".join(map(_job_row, comparisons))


def markdown(totals: Totals) -> str:
    first, *others = totals.values()
    return _of_several_kinds(totals) if others else _of_one_kind(first)
