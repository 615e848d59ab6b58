//! `compress` under a name that the LZW `compress` of Unix does not have.

fn main() -> std::process::ExitCode {
    ari_programs::ari()
}
