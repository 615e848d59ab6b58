"""The programs that can be measured, each held to one thread."""

from typing import NamedTuple


class Compressor(NamedTuple):
    """Shell commands that turn `$1` into `packed.7z`, and that into `restored`.

    7-Zip and zpaq leave alone a name that has an extension.
    """

    label: str
    compress: str
    decompress: str
    # Whether `restored` equals the input byte for byte.
    is_exact: bool = True
    # The executable, if that is not the first word of `compress`.
    needs: str = ""

    @property
    def program(self) -> str:
        return self.needs or self.compress.split()[0]


def name_of(label: str) -> str:
    """The name for `--only`: `xz-6` for `xz -6`, and `ari-lz` for `ari lz`."""
    return label.replace(" -", "-").replace(" ", "-").lower()


def _ari(label: str, method: str, both_ways: str = "") -> Compressor:
    return Compressor(
        f"ari {label}",
        f'compress -T1 {method} {both_ways} "$1" packed.7z',
        f"decompress -T1 {both_ways} packed.7z restored",
    )


def _filter(program: str, level: str = "", one_thread: str = "") -> Compressor:
    return Compressor(
        f"{program} {level}".strip(),
        f'{program} {level} {one_thread} -c < "$1" > packed.7z',
        f"{program} {one_thread} -d -c < packed.7z > restored",
    )


def _zpaq(level: str) -> Compressor:
    return Compressor(
        f"zpaq {level}",
        f'zpaq add packed.7z "$1" -to file {level} -t1',
        "zpaq extract packed.7z file -to restored -t1",
    )


GENERAL_PURPOSE = [
    *(_ari(name, "", f"--format {name}") for name in ("nelson", "cacm87")),
    *(_ari(name, f"--model {name}") for name in ("order0", "ppm", "lz")),
    *(_ari(f"-{level}", f"-{level}") for level in range(10)),
    *(_ari(f"lz -{effort}", f"--model lz -{effort}") for effort in range(2, 9)),
    _filter("gzip", "-6"),
    *(_filter("zstd", f"-{level}", "--single-thread") for level in (3, 9, 12, 19)),
    _filter("xz", "-6", "-T1"),
    _filter("bzip3"),
    Compressor(
        "7-Zip PPMd",
        '7zz a -mmt1 -m0=PPMd:o=6:mem=256m -si packed.7z < "$1"',
        "7zz e -mmt1 -so packed.7z > restored",
    ),
    _zpaq("-m4"),
    _zpaq("-m5"),
]

# The reference of a file `NAME.new` is `NAME.old`.
_REFERENCE = '--patch-from "${1%.new}.old"'

# Each of these suits one kind of file or job.
SPECIALIZED = [
    _ari("patch", "", _REFERENCE),
    Compressor(
        "zstd -19 patch",
        f'zstd -q -19 --single-thread {_REFERENCE} "$1" -o packed.7z',
        f"zstd -q -d {_REFERENCE} packed.7z -o restored",
    ),
    _ari("--protect", "--protect"),
    Compressor(
        "xz + par2",
        'xz -6 -T1 < "$1" > a.xz && par2 create -q -t1 -r4 -b200 -n1 a.xz && cat a.xz* > packed.7z',
        "par2 verify -q -t1 a.xz && xz -d -T1 < a.xz > restored",
        needs="par2",
    ),
    Compressor(
        "flac -8",
        'flac -s -8 --no-padding "$1" -o packed.7z',
        "flac -s -d packed.7z -o restored",
        is_exact=False,
    ),
    # Each picture of a tar alone. It gives back JPEG files, but of PNG files only the pixels.
    Compressor(
        "JPEG XL",
        'mkdir in && tar -xf "$1" -C in && find in -type f > names && while read -r name; do'
        ' cjxl --quiet --num_threads=0 -d 0 -e 7 "$name" "$name.jxl" && cat "$name.jxl" || exit;'
        " done < names > packed.7z",
        # Version 0.7 fails to write some pictures at their own depth.
        "while read -r name; do"
        ' djxl --quiet --num_threads=0 --bits_per_sample=8 "$name.jxl" "$name" || exit;'
        " done < names",
        is_exact=False,
        needs="cjxl",
    ),
]
