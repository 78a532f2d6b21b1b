//! Who may use a file.

use std::fs::File;
use std::io;
use std::path::Path;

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
pub fn copy(old: &File, new: &File) -> io::Result<()> {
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
