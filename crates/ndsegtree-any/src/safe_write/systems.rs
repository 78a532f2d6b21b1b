//! What differs between systems in a save: who may use a file, files that are in use, and flushing to a disk.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

/// Makes a new file. If it is to replace an old one, it is private until it has that one's access.
pub fn create(path: &Path, old: Option<&File>) -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create_new(true);
    #[cfg(unix)]
    if old.is_some() {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    #[cfg(not(unix))]
    let _ = old;
    options.open(path)
}

/// Gives a new file the access of an old one, as far as the system allows.
pub fn copy_access(old: &File, new: &File) -> io::Result<()> {
    let metadata = old.metadata()?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Any member of a group may give a file to that group, but only root may change its owner.
        let _ = fchown(new, None, Some(metadata.gid()));
        copy_attributes(old, new);
        new.set_permissions(metadata.permissions())?;
        let _ = fchown(new, Some(metadata.uid()), None);
        Ok(())
    }
    #[cfg(not(unix))]
    new.set_permissions(metadata.permissions())
}

/// Extended attributes hold access lists and security labels.
#[cfg(unix)]
fn copy_attributes(old: &File, new: &File) {
    use xattr::FileExt;
    // A new file starts with its folder's default list, which the old one may not have had.
    let _ = new.remove_xattr("system.posix_acl_access");
    for name in old.list_xattr().into_iter().flatten() {
        if let Ok(Some(value)) = old.get_xattr(&name) {
            let _ = new.set_xattr(&name, &value);
        }
    }
}

/// Lets everyone who can reach a file write it.
pub fn open_to_all(file: &File) {
    #[cfg(unix)]
    let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    #[cfg(not(unix))]
    let _ = file;
}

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
