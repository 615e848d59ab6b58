CARGO ?= cargo
PYTHON ?= python3
CHROMIUM ?= chromium
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
CORPUS ?= corpus
SIMD ?= scalar avx2 avx512
# For the benchmarks: a large text, and directories that each hold a kind of file.
TEXT ?= corpus/source/coders.rs.txt
FILES ?= corpus
RUNS ?= 1
# A census draws this many of the system's packages, by this seed.
COUNT ?= 200
SEED ?= 2
RESULTS ?= $(TARGET)/peers.csv
TODAY ?= $(TARGET)/today
TRAINING ?= $(TARGET)/training
# Sets of small messages, as crates/ari-python/benches/priors.py takes them.
SETS ?= lines:corpus/text/server.log lines:corpus/data/weather.csv

PROGRAMS := ari compress decompress tester fp_proto
TARGET := $(or $(CARGO_TARGET_DIR),target)
RELEASE := $(TARGET)/release
BENCH := $(CARGO) bench --locked --manifest-path crates/ari-bench/Cargo.toml
PEERS := $(PYTHON) -B crates/ari-bench/peers
DEVELOP := crates/ari-python/develop
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The shared library as cargo names it, as programs ask for it, and as it is installed.
SYSTEM := $(shell uname)
ifeq ($(SYSTEM),Darwin)
SHARED := libari.dylib
SONAME := libari.1.dylib
SHARED_FILE := libari.$(VERSION).dylib
# The install name starts with @rpath, so a program has to record where the library is.
RPATH := -Wl,-rpath,$${libdir}
else
SHARED := libari.so
SONAME := libari.so.1
SHARED_FILE := libari.so.$(VERSION)
endif
from_here = $(if $(filter /%,$(firstword $(1))),,$(CURDIR)/)$(1)
# The tests of stored bytes: every module called `fixtures`. With the whole workspace selected, as
# in `make test`, dependencies get the same features and nothing is built again.
FIXTURES := $(CARGO) test --locked --workspace --tests fixtures::

.PHONY: all test test-python test-page test-simd test-aarch64 test-windows check-macos test-large fuzz install install-c clean
.PHONY: bench bench-jobs bench-peers bench-slow census redraw-peers today bench-python bench-priors
.PHONY: bench-small pretrain dist

all:
	$(CARGO) build --locked --release

# `cargo run` would build all again, as the tests turn on more features of some dependencies.
test:
	$(CARGO) test --locked --workspace
	"$(TARGET)/debug/tester" "$(CORPUS)"
	@if $(DEVELOP) found; then $(DEVELOP) test; \
	else echo "No Python 3.10 or later with venv: the tests of the Python package are skipped."; fi

test-python:
	$(DEVELOP) test

# Chromium steps through the pages of `fp_proto --html`. This needs Node.js 20 and npm too.
test-page:
	@command -v "$(CHROMIUM)" > /dev/null || { echo "Install Chromium, or name it in CHROMIUM=."; exit 1; }
	$(CARGO) test --locked --test integration --no-run
	npm install --silent --no-save --prefix "$(TARGET)/page" playwright-core@1.66.1
	NODE_PATH="$(call from_here,$(TARGET))/page/node_modules" CHROMIUM="$$(command -v "$(CHROMIUM)")" \
		FP_PROTO="$(TARGET)/debug/fp_proto" SCREENSHOTS="$(TARGET)/page" node tests/page/browser.test.cjs

test-simd:
	for simd in $(SIMD); do ARI_SIMD=$$simd $(FIXTURES) || exit; done

test-aarch64: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER ?= aarch64-linux-gnu-gcc
test-aarch64: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER ?= qemu-aarch64 -L /usr/aarch64-linux-gnu
test-aarch64:
	$(FIXTURES) --target aarch64-unknown-linux-gnu

test-windows:
	CARGO="$(CARGO)" .ci/wine "$(call from_here,$(TARGET))"

# No C compiler for macOS is needed, since nothing is linked.
check-macos:
	CC_aarch64_apple_darwin=true AR_aarch64_apple_darwin=true $(CARGO) clippy --locked \
		--target aarch64-apple-darwin --workspace --all-targets -- -D warnings

test-large:
	$(CARGO) test --locked --release -p ari --test integration -- --ignored large::
	$(CARGO) test --locked -p ari-stream --test integration -- --ignored --skip fixtures:: --skip write_missing \
		--skip damage_oracle::
	$(CARGO) test --locked --release -p ari-stream --test integration -- --ignored damage_oracle::
	$(CARGO) test --locked -p ari-codec --lib -- --ignored the_longest_and_the_farthest

bench:
	$(BENCH) --bench coders -- "$(call from_here,$(TEXT))"
	ARI_SIMD=avx2 $(BENCH) --bench coders -- "$(call from_here,$(TEXT))"

bench-jobs: all
	PATH="$(call from_here,$(RELEASE)):$$PATH" $(PEERS) "$(RESULTS)" $(FILES) --runs 5 --patience 3 --jobs

bench-peers: all
	PATH="$(call from_here,$(RELEASE)):$$PATH" $(PEERS) "$(RESULTS)" $(FILES) --runs $(RUNS) --only $(ONLY)

census: all
	PATH="$(call from_here,$(RELEASE)):$$PATH" $(PEERS) "$(RESULTS)" --census $(SEED) --count $(COUNT) --only $(ONLY)

bench-slow: all
	PATH="$(call from_here,$(RELEASE)):$$PATH" $(PYTHON) -B crates/ari-bench/slow

bench-small: all
	PATH="$(call from_here,$(RELEASE)):$$PATH" $(PYTHON) -B crates/ari-bench/today/small.py 5 9

# The weights are part of the format, so the new ones are only compared with them.
pretrain:
	mkdir -p "$(TRAINING)"
	$(PYTHON) -B crates/ari-bench/today/training.py "$(TRAINING)/packages" > "$(TRAINING)/samples"
	$(CARGO) run --locked --release -p ari-codec --features internals --example pretrain -- \
		"$(TRAINING)/samples" "$(TRAINING)/weights.bin"
	cmp "$(TRAINING)/weights.bin" crates/ari-codec/src/model/pretrained/weights.bin

redraw-peers:
	$(PEERS) "$(RESULTS)" --only $(ONLY)

today:
	$(DEVELOP) today "$(TODAY)"

bench-python:
	$(DEVELOP) bench

bench-priors:
	$(DEVELOP) priors $(SETS)

fuzz: all
	PATH="$(call from_here,$(RELEASE)):$$PATH" .ci/fuzz/run $(ONLY)

install: all install-c
	install -d "$(DESTDIR)$(PREFIX)/bin"
	install -m 755 $(addprefix $(RELEASE)/,$(PROGRAMS)) "$(DESTDIR)$(PREFIX)/bin"
	$(CARGO) run --locked --release --quiet --example manuals -- "$(DESTDIR)$(PREFIX)/share"

install-c: all
	install -d "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(PREFIX)/share/doc/ari"
	install -m 644 LICENSE docs/LICENSE-THIRD-PARTY "$(DESTDIR)$(PREFIX)/share/doc/ari"
	install -m 644 crates/ari-c/include/ari.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 "$(RELEASE)/libari.a" "$(DESTDIR)$(LIBDIR)"
	install -m 755 "$(RELEASE)/$(SHARED)" "$(DESTDIR)$(LIBDIR)/$(SHARED_FILE)"
	ln -sf $(SHARED_FILE) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/$(SHARED)"
	sed -e 's|@PREFIX@|$(call from_here,$(PREFIX))|' -e 's|@LIBDIR@|$(call from_here,$(LIBDIR))|' \
		-e 's|@VERSION@|$(VERSION)|' -e 's| @RPATH@|$(RPATH:%= %)|' \
		crates/ari-c/ari.pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/ari.pc"
	chmod 644 "$(DESTDIR)$(LIBDIR)/pkgconfig/ari.pc"

dist:
	CARGO="$(CARGO)" .ci/dist "$(TARGET)" $(VERSION) $(PROGRAMS)

clean:
	$(CARGO) clean
	rm -rf crates/ari-bench/target .ci/fuzz/target
