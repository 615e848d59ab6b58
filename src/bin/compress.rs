//! Compresses files.

fn main() -> std::process::ExitCode {
    ari_programs::compress()
}
