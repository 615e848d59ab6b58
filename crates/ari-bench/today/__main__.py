"""Builds the Today corpus in a folder: each kind of file in a folder of its own.

It needs Python 3.11, pip, npm, huggingface_hub's `hf`, flac, and apt with the lists of Debian 12.
The files belong to the authors of their packages, and so are not in the repository.
"""

import argparse
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from subprocess import CalledProcessError
from typing import NamedTuple

import files


class Entry(NamedTuple):
    name: str
    # The start of the SHA-256 of the file on which the published figures were measured.
    digest: str
    make: Callable[[], bytes]


def package(name: str, version: str, digest: str) -> Entry:
    return Entry(f"packages/{name}.tar", digest, lambda: files.installed_files(name, version))


CORPUS = [
    Entry("text/cities.jsonl", "8c180602ada34252", files.cities_json_lines),
    Entry("text/cities.sqlite", "ff6f1b69a3da202d", files.cities_database),
    Entry("text/django.tar", "6ffbb207e4824b97", files.django_sources),
    Entry("text/typescript.js", "d4eeb6e18a598a21", files.typescript_compiler),
    Entry("programs/numpy-arm64.tar", "49b9eb836638d1e7", lambda: files.numpy_modules("aarch64")),
    Entry("programs/numpy-x86-64.tar", "2a2b10f6e1216900", lambda: files.numpy_modules("x86_64")),
    Entry("programs/ruff-arm64", "c32352e1fe9edb58", lambda: files.ruff("aarch64")),
    Entry("programs/ruff-x86-64", "60678dc688542676", lambda: files.ruff("x86_64")),
    Entry("deflated/django.whl", "8363ac062bb4ef7c", files.django_wheel),
    Entry("deflated/manuals.tar", "322a0ff46e2aca74", files.manual_pages),
    Entry("deflated/pdfs.tar", "6ff58e5ead8f8d68", files.r_manuals),
    Entry("deflated/typescript.tgz", "154fae77169f0415", files.typescript_package),
    Entry("photos/backgrounds.tar", "549df08b5380a1fe", files.desktop_photos),
    Entry("floats/minilm.bf16", "258b4abea4902999", files.minilm_bf16),
    Entry("floats/resnet18.f32", "a30925b0da93e3f7", files.resnet_f32),
    Entry("records/birdstrikes.sql", "98878dd748ab479c", files.bird_strikes),
    Entry("records/delays.csv", "f8d78857e2e74365", lambda: files.vega_dataset("flights-3m.csv")),
    Entry(
        "records/earthquakes.json",
        "a42702a83ffbae67",
        lambda: files.vega_dataset("earthquakes.json"),
    ),
    Entry("records/movies.json", "e63c499759e3b07b", lambda: files.vega_dataset("movies.json")),
    Entry("records/prices.csv", "9409e9342d0657c7", lambda: files.vega_dataset("sp500-2000.csv")),
    Entry("records/zipcodes.csv", "8ad998c84fe40b33", lambda: files.vega_dataset("zipcodes.csv")),
    Entry("records/flights.csv", "7eddaf94611e1c71", files.flights),
    Entry("records/weather.csv", "5d1ea2548a3941ea", lambda: files.new_york("weather.csv")),
    Entry("records/weather.jsonl", "94a7cdff550c71f8", files.weather_json_lines),
    Entry("pictures/icons.tar", "2c4cb4bad67d90a5", files.icons),
    Entry("pictures/photos.tar", "2a40368150573519", files.png_photos),
    Entry("pictures/screenshots.tar", "03b9d7e1105eb88f", files.screenshots),
    Entry("sound/garzul.wav", "a5e0ac959a1b10c6", lambda: files.sonic_pi_sample("loop_garzul")),
    Entry("sound/safari.wav", "5f05fe9da2eec90b", lambda: files.sonic_pi_sample("loop_safari")),
    Entry("sound/sauna.wav", "14914714e40ae57b", lambda: files.sonic_pi_sample("ambi_sauna")),
    Entry("sound/telephone.wav", "018064be59d8830d", files.music_on_hold),
    package("erlang-base", "1:25.2.3+dfsg-1+deb12u4", "62d89f4bbe8b9d47"),
    package("fonts-dejavu-extra", "2.37-6", "1f88ddde7a2e89ae"),
    package("gir1.2-glib-2.0", "1.74.0-3", "9364a8e0330caa42"),
    package("hunspell-en-us", "1:2020.12.07-2", "ba0e78bd545e5f15"),
    package("libelf1", "0.188-2.1", "c97ce1b88582708d"),
    package("libgdk-pixbuf2.0-common", "2.42.10+dfsg-1+deb12u4", "745f1a345aba612a"),
    package("libmagic-mgc", "1:5.44-3", "6ad736f5f19b92f0"),
    package("libpython3.11-dev", "3.11.2-6+deb12u9", "258b5a5c08bc4279"),
    package("libsqlite3-dev", "3.40.1-2+deb12u2", "2dddca3083594a7b"),
    package("ncurses-term", "6.4-4", "a1fb8415f338f828"),
    package("shared-mime-info", "2.2-1", "d90011d21cbd9060"),
    package("tar", "1.34+dfsg-1.2+deb12u1", "e538b7271d52b702"),
    package("tzdata", "2026f-0+deb12u1", "d5df63937918beee"),
    package("vim-runtime", "2:9.0.1378-2+deb12u2", "135950483a88103d"),
    Entry("versions/django.tar.old", "d31010b071943d61", lambda: files.django_code("4.2.13")),
    Entry("versions/django.tar.new", "281c125123f907fa", lambda: files.django_code("5.0.6")),
    Entry("versions/django.whl.old", "8363ac062bb4ef7c", lambda: files.django_wheel("5.0.6")),
    Entry("versions/django.whl.new", "f216510ace3de5de", lambda: files.django_wheel("5.0.7")),
    Entry(
        "versions/numpy-arm64.tar.old",
        "27c95312638e443d",
        lambda: files.numpy_modules("aarch64", "1.26.3"),
    ),
    Entry(
        "versions/numpy-arm64.tar.new",
        "49b9eb836638d1e7",
        lambda: files.numpy_modules("aarch64", "1.26.4"),
    ),
    Entry("versions/ruff.old", "a9eff98d8cfd0573", lambda: files.ruff("x86_64", "0.4.3")),
    Entry("versions/ruff.new", "60678dc688542676", lambda: files.ruff("x86_64", "0.4.4")),
    Entry(
        "versions/typescript.tgz.old", "0a5b3b80f055936e", lambda: files.typescript_package("5.4.4")
    ),
    Entry(
        "versions/typescript.tgz.new", "154fae77169f0415", lambda: files.typescript_package("5.4.5")
    ),
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="today", description=__doc__)
    parser.add_argument("folder", type=Path, help="files that are there already are kept")
    folder = parser.parse_args().folder
    failures = 0
    for entry in CORPUS:
        path = folder / entry.name
        try:
            content = path.read_bytes() if path.exists() else entry.make()
        except (OSError, CalledProcessError) as error:
            print(f"{entry.name}: {error}", file=sys.stderr)
            failures += 1
            continue
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        # Not a failure: a database holds the version of the SQLite that wrote it.
        is_same = hashlib.sha256(content).hexdigest().startswith(entry.digest)
        remark = "" if is_same else "  differs from the file that was measured"
        print(f"{len(content):>12,}  {entry.name}{remark}")
    if failures:
        sys.exit(f"{failures} of {len(CORPUS)} files could not be made")


if __name__ == "__main__":
    main()
