//! Replacing a file all at once.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Writes a file beside `path`, flushes it to disk, and renames it into place. So a reader, a crash
/// or a full disk sees the old file whole or the new one whole.
///
/// A link is followed, and an old file's permissions are kept. A process that is killed may leave a
/// hidden `.ndsegtree-*.tmp` behind.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> io::Result<()> {
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let old = fs::metadata(&path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Err(io::Error::other("it exists and is not a regular file"));
    }
    if old.is_some() {
        // Renaming would get round a file's protection, so ask for the right to write it.
        File::options().append(true).open(&path)?;
    }
    let folder = path.parent().unwrap_or(&path);
    let create = |path: &Path| File::create_new(path);
    let temporary =
        tempfile::Builder::new().prefix(".ndsegtree-").suffix(".tmp").make_in(folder, create)?;
    if let Some(old) = old {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    let mut out = BufWriter::with_capacity(1 << 16, temporary.as_file());
    write(&mut out)?;
    out.flush()?;
    drop(out);
    temporary.as_file().sync_all()?;
    temporary.persist(&path)?;
    // The file is in place. Not every system can sync a folder, and that is no reason to fail.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
