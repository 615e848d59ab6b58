//! Free memory on systems that have no `/proc/meminfo`.

use std::ffi::CStr;

/// The bytes that could be had without swapping, if the system tells.
pub fn by_system_call() -> Option<u64> {
    on_windows().or_else(|| available(sysctl))
}

#[cfg(windows)]
#[allow(unsafe_code)]
fn on_windows() -> Option<u64> {
    use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};

    let len = size_of::<MEMORYSTATUSEX>() as u32;
    let mut status = MEMORYSTATUSEX { dwLength: len, ..Default::default() };
    // SAFETY: the call only fills in the structure, whose length it has been told.
    let is_known = unsafe { GlobalMemoryStatusEx(&mut status) } != 0;
    // Windows promises no more memory than it can back, touched or not.
    is_known.then(|| status.ullAvailPhys.min(status.ullAvailPageFile).min(status.ullAvailVirtual))
}

#[cfg(not(windows))]
fn on_windows() -> Option<u64> {
    None
}

fn available(query: impl Fn(&CStr) -> Option<u64>) -> Option<u64> {
    // The level is the percentage that is free or can be dropped.
    let macos = || Some(query(c"hw.memsize")? / 100 * query(c"kern.memorystatus_level")?);
    let freebsd = || {
        let pages = query(c"vm.stats.vm.v_free_count")? + query(c"vm.stats.vm.v_inactive_count")?;
        Some(pages * query(c"hw.pagesize")?)
    };
    macos().or_else(freebsd).or_else(|| query(c"hw.usermem64")).or_else(|| query(c"hw.memsize"))
}

#[cfg(any(
    target_vendor = "apple",
    target_os = "freebsd",
    target_os = "dragonfly",
    target_os = "netbsd"
))]
#[allow(unsafe_code)]
fn sysctl(name: &CStr) -> Option<u64> {
    let mut bytes = [0u8; 8];
    let (mut len, no_change) = (bytes.len(), std::ptr::null_mut());
    // SAFETY: the name ends in a zero, and the call writes at most `len` bytes, which `bytes` has.
    let status = unsafe {
        libc::sysctlbyname(name.as_ptr(), bytes.as_mut_ptr().cast(), &mut len, no_change, 0)
    };
    match (status, len) {
        (0, 4) => bytes.first_chunk().map(|&half| u32::from_ne_bytes(half).into()),
        (0, 8) => Some(u64::from_ne_bytes(bytes)),
        _ => None,
    }
}

#[cfg(not(any(
    target_vendor = "apple",
    target_os = "freebsd",
    target_os = "dragonfly",
    target_os = "netbsd"
)))]
fn sysctl(_: &CStr) -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_has_its_own_sysctl_names() {
        let on = |system: &[(&CStr, u64)]| {
            available(|name| system.iter().find(|known| known.0 == name).map(|known| known.1))
        };
        assert_eq!(on(&[(c"hw.memsize", 8000), (c"kern.memorystatus_level", 25)]), Some(2000));
        assert_eq!(on(&[(c"hw.memsize", 8000)]), Some(8000));
        let (free, inactive) = (c"vm.stats.vm.v_free_count", c"vm.stats.vm.v_inactive_count");
        assert_eq!(on(&[(free, 2), (inactive, 3), (c"hw.pagesize", 100)]), Some(500));
        assert_eq!(on(&[]), None);
    }
}
