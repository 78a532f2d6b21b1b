//! A lock file, which is there only while it is in use, and the list of hidden files to remove if the program is killed.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use same_file::Handle;

use super::systems::{self, retry_while_in_use};

/// The longest name that leaves room for a lock's prefix and suffix.
const LONGEST_NAME: usize = 200;

#[derive(Debug)]
pub struct LockFile {
    path: PathBuf,
    file: File,
    is_held: bool,
    listing: Option<Unfinished>,
}

/// A name that is too long loses its middle.
fn path_for(target: &Path) -> PathBuf {
    let name = target.file_name().unwrap_or_default().to_string_lossy();
    let (start, rest) = name.split_at(name.floor_char_boundary(LONGEST_NAME / 2));
    let end = &rest[rest.ceil_char_boundary(rest.len().saturating_sub(LONGEST_NAME / 2))..];
    target.with_file_name(format!(".ndsegtree-{start}{end}.lock"))
}

/// `None` if the last holder has removed it meanwhile.
fn open(path: &Path) -> io::Result<Option<File>> {
    match File::create_new(path) {
        Ok(file) => {
            systems::open_to_all(&file);
            return Ok(Some(file));
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
        Err(error) => return Err(error),
    }
    if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(io::Error::other(format!("{} is in the way of its lock", path.display())));
    }
    // Another user's lock may not be open to all yet. Only NFS needs more than a reader's handle.
    match File::options().write(true).open(path).or_else(|_| File::open(path)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    let own = Handle::from_file(file.try_clone()?)?;
    Ok(Handle::from_path(path).is_ok_and(|named| named == own))
}

impl LockFile {
    /// Locks a file's name. `None` if another has it and this is not to `wait`.
    pub fn take(target: &Path, wait: bool) -> io::Result<Option<Self>> {
        let path = path_for(target);
        loop {
            let Some(file) = retry_while_in_use(|| open(&path))? else { continue };
            let is_held = match file.try_lock() {
                Ok(()) => true,
                Err(TryLockError::Error(_)) => false,
                Err(TryLockError::WouldBlock) if !wait => return Ok(None),
                Err(TryLockError::WouldBlock) => match file.lock() {
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    result => result.map(|()| true)?,
                },
            };
            // The last holder removes the file, and a lock on that one would keep nobody out.
            if !is_held || is_at(&file, &path)? {
                let (file, listing) = Unfinished::create(&path, || Ok(file))?;
                return Ok(Some(Self { path, file, is_held, listing: Some(listing) }));
            }
        }
    }

    pub fn is_held(&self) -> bool {
        self.is_held
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        self.listing = None;
        let _ = fs::remove_file(&self.path);
        // Closing is not enough, since a forked child may share the handle.
        let _ = self.file.unlock();
    }
}

static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn paths() -> MutexGuard<'static, Vec<PathBuf>> {
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file's place on the list. It must be dropped before another program may take the file's name.
#[derive(Debug)]
pub struct Unfinished(PathBuf);

impl Unfinished {
    /// Makes a file and lists it, as one step.
    pub fn create<F>(path: &Path, create: impl FnOnce() -> io::Result<F>) -> io::Result<(F, Self)> {
        let mut paths = paths();
        let file = create()?;
        paths.push(path.into());
        Ok((file, Self(path.into())))
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        paths().retain(|path| *path != self.0);
    }
}

/// Removes every listed file. Each writer then waits for ever, so the caller must end the process.
pub fn abandon_writes() {
    let paths = paths();
    // A lock was listed before its writer's other files, and goes after them.
    for path in paths.iter().rev() {
        let _ = fs::remove_file(path);
    }
    std::mem::forget(paths);
}
