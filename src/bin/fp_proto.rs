//! Arithmetic coding step by step, for those who want to see how it works.

fn main() -> std::process::ExitCode {
    ari_programs::fp_proto()
}
