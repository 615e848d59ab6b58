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


def _multiple(ratio: float) -> str:
    return f"{ratio:.{0 if ratio >= 9.95 else 1 if ratio >= 0.2 else 2}f}x"


def _measured(comparisons: list[Comparison]) -> str:
    table = "Bytes, and in brackets MB/s to compress and to decompress.\n\n"
    table += _row("job", "original", "ours", "", "peer", "", "ours / peer", "file by file")
    table += "|---|--:|---|--:|---|--:|--:|--:|\n"
    for comparison in comparisons:
        (job, ours, peer_label, peer), ratios = comparison, _size_ratios(comparison)
        table += _row(
            job.name,
            f"{ours.original:,}",
            *(job.ours, _cell(ours), peer_label, _cell(peer)),
            f"{ours.packed / peer.packed:.2f}",
            f"{min(ratios):.2f} to {max(ratios):.2f}" if len(ratios) > 1 else "",
        )
    return table


def _as_ratios(comparisons: list[Comparison]) -> str:
    table = "As ratios to the peer, with the worst file in brackets.\n\n"
    table += _row("job", "best peer", "size", "compress", "decompress") + "|---|---|--:|--:|--:|\n"
    for comparison in comparisons:
        (job, ours, peer_label, peer), ratios = comparison, _size_ratios(comparison)
        worst = f" ({max(ratios):.2f})" if len(ratios) > 1 else ""
        table += _row(
            job.name,
            peer_label,
            f"{ours.packed / peer.packed:.2f}{worst}",
            _multiple(ours.compress_speed / peer.compress_speed),
            _multiple(ours.decompress_speed / peer.decompress_speed),
        )
    return table


def of_jobs(comparisons: list[Comparison]) -> str:
    """The table of jobs as measured, and then as ratios to the peers."""
    return f"{_measured(comparisons)}\n{_as_ratios(comparisons)}"


def markdown(totals: Totals) -> str:
    first, *others = totals.values()
    return _of_several_kinds(totals) if others else _of_one_kind(first)
