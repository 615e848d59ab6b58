//! The C library, as `make install` places it.

use std::path::Path;

use crate::common::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const STRICT: &str = "-Wall -Wextra -Werror -pedantic";

/// Installs the libraries that cargo has built beside this test. Returns a script that sets
/// `$FLAGS` for the compiler.
fn install(scratch: &Scratch) -> &'static str {
    let test = std::env::current_exe().unwrap();
    let built = test.parent().map(Path::display).unwrap();
    scratch.ok(&format!("make -C '{ROOT}' -o all install-c RELEASE='{built}' PREFIX=$PWD/usr"));
    "export LD_LIBRARY_PATH=usr/lib PKG_CONFIG_PATH=usr/lib/pkgconfig
    FLAGS='-Iusr/include -Lusr/lib -lari'
    if command -v pkg-config > /dev/null; then FLAGS=$(pkg-config --cflags --libs ari); fi"
}

/// What `checks.c` compares with.
fn write_expected(scratch: &Scratch) {
    scratch.ok(r#"
        head -c 9000 text > short; head -c 7000 short > older; tar -cf archive text
        gzip -n < text > packed
        compress -q --train prior --lines --prior-size 64k short
        for level in 0 1 2 3 4 5 6 7 8 9; do compress -$level short $level.ari; done
        compress --model lz -3 short lz.ari
        compress --block-size 4k text blocks.ari
        compress --no-embedded packed closed.ari
        compress --long short long.ari
        compress --protect=9 text protected.ari
        compress --index archive indexed.ari
        compress -D prior short prior.ari
        compress --patch-from older short patch.ari"#);
}

#[test]
fn every_function_does_what_the_header_says() {
    let scratch = Scratch::new();
    let setup = install(&scratch);
    write_expected(&scratch);
    let version = scratch.ok(&format!(
        "{setup}; cc -std=c99 {STRICT} '{ROOT}/tests/integration/c_library/checks.c' $FLAGS -o checks; ./checks"
    ));
    assert_eq!(version.trim(), env!("CARGO_PKG_VERSION"));
}

#[test]
fn the_example_works_shared_and_static_as_c_and_as_cpp() {
    let scratch = Scratch::new();
    let (setup, example) = (install(&scratch), format!("'{ROOT}/crates/ari-c/examples/filter.c'"));
    scratch.ok(&format!(
        r#"{setup}; compress text
        cc -std=c99 {STRICT} {example} $FLAGS -o shared
        cc {example} -Iusr/include usr/lib/libari.a $(sed -n 's/^Libs.private://p' usr/lib/pkgconfig/ari.pc) -o static
        if command -v c++; then c++ {STRICT} -x c++ {example} $FLAGS -o cpp; ./cpp < text | cmp - text.ari; fi
        rm usr/lib/libari.so # a program needs only the soname
        ./static < text | cmp - text.ari
        if command -v valgrind; then checked='valgrind -q --leak-check=full --error-exitcode=1'; fi
        head -c 3000 text > short
        $checked ./shared < short | $checked ./shared -d | cmp - short"#
    ));
    scratch.fails("head -c 99 text.ari | ./static -d", "truncated: the data ends at byte 99");
}

/// Linux's linker takes the same flags, so a program that starts here has been given its rpath.
#[test]
fn the_flags_for_macos_give_a_program_its_rpath() {
    let scratch = Scratch::new();
    install(&scratch);
    scratch.ok(&format!(
        r#"make -C '{ROOT}' -o all install-c SYSTEM=Darwin RELEASE=$PWD/usr/lib SHARED=libari.so PREFIX=$PWD/mac
        cp usr/lib/libari.so.1 mac/lib; unset LD_LIBRARY_PATH; libdir=$PWD/mac/lib
        eval "flags=\"$(sed -n 's/^Libs://p' mac/lib/pkgconfig/ari.pc)\""
        cc '{ROOT}/crates/ari-c/examples/filter.c' -Imac/include $flags -o filter
        ./filter < text | decompress | cmp - text"#
    ));
}

#[test]
#[ignore = "`make test-windows` builds the DLL, and runs this"]
fn the_dll_does_the_same_under_wine() {
    let scratch = Scratch::new();
    write_expected(&scratch);
    scratch.ok(&format!(
        r#"cp "$WINDOWS_BUILD/deps/ari.dll" .
        x86_64-w64-mingw32-gcc -std=c99 {STRICT} '{ROOT}/tests/integration/c_library/checks.c' \
            -I'{ROOT}/crates/ari-c/include' "$WINDOWS_BUILD/deps/libari.dll.a" -o checks.exe
        wine checks.exe"#
    ));
}
