//! Replacing a file all at once, and one writer at a time.

mod lock;
mod names;
mod systems;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use self::lock::{LockFile, Unfinished};
use self::systems::retry_while_in_use;

pub use lock::abandon_writes;
pub use names::{final_path, other_format};

/// The sole right to replace a file, among all the programs that use this crate.
///
/// To change a file, take the lock before reading it. The lock is on a hidden file beside it, since
/// NFS locks only what is open for writing, and Windows cannot rename over a locked file.
///
/// ```
/// use std::io::Write;
/// use ndsegtree_any::WriteLock;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("grid.npz");
/// let lock = WriteLock::acquire(&path)?;
/// assert!(WriteLock::try_acquire(&path)?.is_none());
/// lock.replace(|out| out.write_all(b"new"))?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct WriteLock {
    target: PathBuf,
    file: LockFile,
}

impl WriteLock {
    /// Waits until no other writer has the file, which need not exist. Links are followed.
    pub fn acquire(path: &Path) -> io::Result<Self> {
        Ok(Self::take(path, true)?.expect("it has waited"))
    }

    /// As [`acquire`](Self::acquire), but `None` at once if another writer has the file.
    pub fn try_acquire(path: &Path) -> io::Result<Option<Self>> {
        Self::take(path, false)
    }

    fn take(path: &Path, wait: bool) -> io::Result<Option<Self>> {
        let target = final_path(path)?;
        open_old(&target)?;
        Ok(LockFile::take(&target, wait)?.map(|file| Self { target, file }))
    }

    /// False on a file system that has no locks, where nothing keeps other writers out.
    pub fn is_held(&self) -> bool {
        self.file.is_held()
    }

    /// Writes a file beside the old one, flushes it to disk, and renames it into place. So a reader,
    /// a crash or a full disk sees the old file whole or the new one whole.
    ///
    /// The old file's owner, group, permissions and access lists are kept as far as the system
    /// allows. A process that is killed may leave a hidden `.ndsegtree-*` file behind.
    pub fn replace(
        &self,
        write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> io::Result<()> {
        let old = open_old(&self.target)?;
        let folder = self.target.parent().unwrap_or(&self.target);
        let create = |path: &Path| Unfinished::create(path, || systems::create(path, old.as_ref()));
        let mut temporary = tempfile::Builder::new()
            .prefix(".ndsegtree-")
            .suffix(".tmp")
            .make_in(folder, create)?;
        let (file, _) = temporary.as_file();
        if let Some(old) = old {
            systems::copy_access(&old, file)?;
        }
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out)?;
        out.flush()?;
        drop(out);
        systems::sync(file)?;
        retry_while_in_use(|| fs::rename(temporary.path(), &self.target))?;
        temporary.disable_cleanup(true);
        // The file is in place. Not every system can sync a folder, and that is no reason to fail.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

/// The file that is to be replaced, if there is one. Renaming would get round its protection, so this
/// asks for the right to write it.
fn open_old(path: &Path) -> io::Result<Option<File>> {
    let open = || File::options().append(true).open(path).map(Some);
    match fs::metadata(path) {
        // Windows refuses a read-only file with the error that it gives for one in use, but waiting would not help.
        Ok(old) if old.is_file() && old.permissions().readonly() => {
            open().map_err(|error| io::Error::new(error.kind(), "it is read-only"))
        }
        Ok(old) if old.is_file() => retry_while_in_use(open),
        Ok(_) => Err(io::Error::other("it exists and is not a regular file")),
        Err(_) => Ok(None),
    }
}

/// Waits for a file's [`WriteLock`], and [replaces](WriteLock::replace) the file.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> io::Result<()> {
    WriteLock::acquire(path)?.replace(write)
}
