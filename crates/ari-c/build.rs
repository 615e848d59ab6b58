//! Sets the shared library's soname, or on macOS its install name. That never changes, since no
//! release breaks a program. The Makefile installs it under the same name.

fn main() {
    let target = |key| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if target("VENDOR") == "apple" {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-install_name,@rpath/libari.1.dylib");
    } else if target("FAMILY") == "unix" {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,libari.so.1");
    } else if target("ENV") == "msvc" {
        // The program `ari.exe` is linked in the same directory, and writes `ari.pdb` there.
        let directory = std::env::var("OUT_DIR").expect("cargo sets OUT_DIR");
        println!("cargo::rustc-link-arg-cdylib=/PDB:{directory}\\libari.pdb");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
