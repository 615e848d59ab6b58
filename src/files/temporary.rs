//! Temporary files that are removed however the program ends, short of `kill -9`.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use tempfile::TempPath;

/// What a signal has to remove. Creating and renaming hold the lock, so neither is cut in half.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn live() -> MutexGuard<'static, Vec<PathBuf>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The name of an unfinished file.
pub struct Temporary {
    // Dropped first, so that the file is gone before signals forget it.
    path: TempPath,
    _registered: Registered,
}

struct Registered(PathBuf);

impl Drop for Registered {
    fn drop(&mut self) {
        live().retain(|path| *path != self.0);
    }
}

impl Temporary {
    /// Creates a file in `directory` with `mode`, less the umask.
    pub fn create(directory: &Path, mode: u32) -> io::Result<(File, Self)> {
        static WATCHING: Once = Once::new();
        WATCHING.call_once(|| drop(watch_signals()));
        let mut live = live();
        let mut builder = tempfile::Builder::new();
        builder.prefix(".ari-").suffix(".tmp").permissions(Permissions::from_mode(mode));
        // The error would name the temporary file, which means nothing to the user.
        let created = builder.tempfile_in(directory).map_err(|error| io::Error::from(error.kind()));
        let (file, path) = created?.into_parts();
        live.push(path.to_path_buf());
        Ok((file, Self { _registered: Registered(path.to_path_buf()), path }))
    }

    /// Gives the file its real name, in place of any file that has it.
    pub fn rename_over(self, target: &Path) -> io::Result<()> {
        let _lock = live();
        Ok(self.path.persist(target)?)
    }

    /// Gives the file its real name, unless a file has taken that.
    pub fn rename_new(self, target: &Path) -> io::Result<()> {
        let _lock = live();
        Ok(self.path.persist_noclobber(target)?)
    }
}

fn watch_signals() -> io::Result<()> {
    let ignored = ignored_signals();
    let wanted =
        [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = Signals::new([0; 0])?;
    let handle = signals.handle();
    std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
        if let Some(signal) = signals.forever().next() {
            let live = live();
            live.iter().for_each(|path| drop(fs::remove_file(path)));
            // Dying of the signal itself lets a shell loop around this program stop too.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    wanted.into_iter().try_for_each(|signal| handle.add_signal(signal))
}

/// A bit for each signal that the parent had ignored, as `nohup` does. Those stay ignored.
fn ignored_signals() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
}

/// Makes writing past `ulimit -f` an error to report, where it would kill the program.
pub fn survive_size_limit() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}
