//! Compresses files.

fn main() -> std::process::ExitCode {
    ari::compress()
}
