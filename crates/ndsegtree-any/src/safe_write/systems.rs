//! What Windows and macOS need, for a save to work as it does on Linux.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::thread;
use std::time::{Duration, Instant};

/// How long a step is tried again, and the pause between tries.
const PATIENCE: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(10);

/// Whether an error may pass. Windows refuses to replace a file that any program has open, as a reader or a virus
/// scanner does for a moment. It also refuses the name of a removed file, until the last handle to that is closed.
fn may_pass(error: &io::Error) -> bool {
    const SHARING_VIOLATION: i32 = 32;
    cfg!(windows)
        && (error.kind() == ErrorKind::PermissionDenied
            || error.raw_os_error() == Some(SHARING_VIOLATION))
}

/// Tries a step, and on Windows tries it again for a few seconds while its file is in use.
pub fn retry_while_in_use<T>(mut step: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let start = Instant::now();
    loop {
        match step() {
            Err(error) if may_pass(&error) && start.elapsed() < PATIENCE => thread::sleep(PAUSE),
            Err(error) if may_pass(&error) => {
                let advice = format!("{error}: close any program that has the file open");
                return Err(io::Error::new(ErrorKind::PermissionDenied, advice));
            }
            result => return result,
        }
    }
}

/// Flushes a file to its disk.
pub fn sync(file: &File) -> io::Result<()> {
    let result = file.sync_all();
    // On macOS that asks the drive to empty its own cache, which a network share refuses to do.
    #[cfg(target_os = "macos")]
    if let Err(error) = &result
        && let Some(rustix::io::Errno::NOTSUP | rustix::io::Errno::NOTTY) =
            rustix::io::Errno::from_io_error(error)
    {
        return Ok(rustix::fs::fsync(file)?);
    }
    result
}
