"""The programs that can be measured, each held to one thread."""

from typing import NamedTuple


class Entrant(NamedTuple):
    """Shell commands that turn `$1` into `packed.7z`, and that into `restored`.

    7-Zip and zpaq leave alone a name that has an extension.
    """

    label: str
    compress: str
    decompress: str

    @property
    def program(self) -> str:
        return self.compress.split()[0]


def name_of(label: str) -> str:
    """As it is typed: `xz-6` for `xz -6`, and `ari-lz` for `ari lz`."""
    return label.replace(" -", "-").replace(" ", "-").lower()


def _ari(label: str, method: str, both_ways: str = "") -> Entrant:
    return Entrant(
        f"ari {label}",
        f'compress -T1 {method} {both_ways} "$1" packed.7z',
        f"decompress -T1 {both_ways} packed.7z restored",
    )


def _filter(program: str, level: str = "", one_thread: str = "") -> Entrant:
    return Entrant(
        f"{program} {level}".strip(),
        f'{program} {level} {one_thread} -c < "$1" > packed.7z',
        f"{program} {one_thread} -d -c < packed.7z > restored",
    )


def _zpaq(level: str) -> Entrant:
    return Entrant(
        f"zpaq {level}",
        f'zpaq add packed.7z "$1" -to file {level} -t1',
        "zpaq extract packed.7z file -to restored -t1",
    )


ENTRANTS = [
    *(_ari(name, "", f"--format {name}") for name in ("nelson", "cacm87")),
    *(_ari(name, f"--model {name}") for name in ("order0", "ppm", "lz")),
    *(_ari(f"-{level}", f"-{level}") for level in range(10)),
    *(_ari(f"lz -{effort}", f"--model lz -{effort}") for effort in range(2, 9)),
    _filter("gzip", "-6"),
    *(_filter("zstd", f"-{level}", "--single-thread") for level in (3, 9, 12, 19)),
    _filter("xz", "-6", "-T1"),
    _filter("bzip3"),
    Entrant(
        "7-Zip PPMd",
        '7zz a -mmt1 -m0=PPMd:o=6:mem=256m -si packed.7z < "$1"',
        "7zz e -mmt1 -so packed.7z > restored",
    ),
    _zpaq("-m4"),
    _zpaq("-m5"),
]
