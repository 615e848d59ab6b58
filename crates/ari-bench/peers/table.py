"""Totals as Markdown tables."""

from results import Total, Totals, three_digits


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |\n"


def _speeds(total: Total) -> list[str]:
    return [three_digits(total.compress_speed), three_digits(total.decompress_speed)]


def _of_one_kind(programs: dict[str, Total]) -> str:
    table = _row("program", "bytes", "bits/byte", "compress MB/s", "decompress MB/s")
    table += "|---|--:|--:|--:|--:|\n"
    for label, total in sorted(programs.items(), key=lambda item: -item[1].packed):
        bits = 8 * total.packed / total.original
        table += _row(label, f"{total.packed:,}", f"{bits:.3f}", *_speeds(total))
    return table


def _of_several_kinds(totals: Totals) -> str:
    def cell(total: Total | None) -> str:
        return f"{total.packed:,} ({' / '.join(_speeds(total))})" if total else ""

    labels = dict.fromkeys(label for programs in totals.values() for label in programs)
    table = "Bytes, and in brackets MB/s to compress and to decompress.\n\n"
    table += _row("kind", "original", *labels) + "|---|" + "--:|" * (1 + len(labels)) + "\n"
    for kind, programs in totals.items():
        original = next(iter(programs.values())).original
        table += _row(kind, f"{original:,}", *(cell(programs.get(label)) for label in labels))
    return table


def markdown(totals: Totals) -> str:
    first, *others = totals.values()
    return _of_several_kinds(totals) if others else _of_one_kind(first)
