//! Restores compressed files.

fn main() -> std::process::ExitCode {
    ari_programs::decompress()
}
