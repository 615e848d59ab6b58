//! Windows. Files, stdin and stdout are always binary, since nothing goes through the C runtime.

pub mod access;
pub mod descriptor;
pub mod interrupts;
pub mod links;
pub mod metadata;
pub mod naming;
pub mod process;

/// For calls that return 0 on failure.
fn checked(outcome: windows_sys::core::BOOL) -> std::io::Result<()> {
    if outcome != 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
}
