//! Integration tests of the programs and the C library. Most are bash scripts, so they need
//! Unix.

#[cfg(unix)]
mod archives;
#[cfg(unix)]
mod c_library;
#[cfg(unix)]
mod command_line;
mod common;
#[cfg(unix)]
mod conventions;
#[cfg(unix)]
mod embedded;
#[cfg(target_os = "linux")]
mod environment;
#[cfg(unix)]
mod files;
mod fp_proto;
#[cfg(target_os = "linux")]
mod interruptions;
#[cfg(unix)]
mod large;
mod layers;
#[cfg(unix)]
mod patches;
#[cfg(unix)]
mod pipes;
#[cfg(unix)]
mod priors;
#[cfg(unix)]
mod tester;
#[cfg(unix)]
mod tutorial;
#[cfg(windows)]
mod windows;
