"""Totals as an SVG picture: a band for each kind, and in it a row for each program."""

import math
from html import escape
from typing import NamedTuple

from results import Total, Totals, three_digits

WIDTH, TOP, ROW, GAP = 900, 62, 16, 14
LABELS_END, BARS_START, BARS_WIDTH = 190, 200, 200
COMPRESS_START, DECOMPRESS_START, SCALE_WIDTH = 460, 680, 175
OURS, THEIRS = "#0b5fb0", "#8a8a8a"


class Scale(NamedTuple):
    """Logarithmic, between two powers of ten."""

    lowest: int
    highest: int

    def offset(self, speed: float) -> float:
        return SCALE_WIDTH * (math.log10(speed) - self.lowest) / (self.highest - self.lowest)


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(words)}</text>'


def _headings(scale: Scale, bottom: int) -> list[str]:
    bold, faint = 'font-size="13" font-weight="bold"', 'fill="#666"'
    shapes = [
        _text(BARS_START, 26, "Size, in % of the original", bold),
        _text(BARS_START, TOP - 12, "each band has its own scale", faint),
    ]
    for start, title in (COMPRESS_START, "Compress"), (DECOMPRESS_START, "Decompress"):
        shapes.append(_text(start, 26, f"{title}, MB/s", bold))
        for power in range(scale.lowest, scale.highest + 1):
            x = start + scale.offset(10**power)
            shapes.append(f'<path d="M{x:.1f} {TOP - GAP // 2}V{bottom}" stroke="#e4e4e4"/>')
            shapes.append(_text(x, TOP - 12, f"{10**power:g}", f'text-anchor="middle" {faint}'))
    return shapes


def _row(label: str, total: Total, y: float, largest: int, scale: Scale) -> list[str]:
    is_ours = label.startswith("ari")
    fill = f'fill="{OURS if is_ours else THEIRS}"'
    ink, baseline = fill if is_ours else 'fill="#444"', y + 4
    length = BARS_WIDTH * total.packed / largest
    shapes = [
        _text(LABELS_END, baseline, label, f'text-anchor="end" {ink}'),
        f'<rect x="{BARS_START}" y="{y - 5.5}" width="{length:.1f}" height="11" {fill}/>',
        _text(BARS_START + length + 5, baseline, f"{100 * total.packed / total.original:.1f}", ink),
    ]
    speeds = {COMPRESS_START: total.compress_speed, DECOMPRESS_START: total.decompress_speed}
    for start, speed in speeds.items():
        x = start + scale.offset(speed)
        shapes.append(f'<circle cx="{x:.1f}" cy="{y}" r="4" {fill}/>')
        shapes.append(_text(x + 8, baseline, three_digits(speed), ink))
    return shapes


def svg(totals: Totals) -> str:
    powers = [
        math.log10(speed)
        for programs in totals.values()
        for total in programs.values()
        for speed in (total.compress_speed, total.decompress_speed)
    ]
    scale = Scale(math.floor(min(powers)), math.floor(max(powers)) + 1)
    bands, y = [], TOP
    for kind, programs in totals.items():
        bands.append(f'<path d="M12 {y - GAP // 2}H{WIDTH - 12}" stroke="#aaa"/>')
        bands.append(_text(12, y + 12, kind, 'font-size="13" font-weight="bold"'))
        ranking = sorted(programs.items(), key=lambda item: item[1].packed)
        for label, total in ranking:
            bands += _row(label, total, y + ROW / 2, ranking[-1][1].packed, scale)
            y += ROW
        y += GAP
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y}"'
        f' viewBox="0 0 {WIDTH} {y}" font-family="sans-serif" font-size="11" fill="#222">',
        f"<title>Size and speed on {escape(', '.join(totals))}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        *_headings(scale, y - GAP),
        *bands,
        "</svg>\n",
    ]
    return "\n".join(lines)
