//! Round-trips files and reports bits per byte.

fn main() -> std::process::ExitCode {
    ari_programs::tester()
}
