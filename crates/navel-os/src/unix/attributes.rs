//! What a file is besides its content.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::{Access, AtFlags, CWD, accessat};

/// A new file, with the mode that the user's mask leaves.
pub fn create(path: &Path, is_program: bool) -> io::Result<File> {
    let mode = if is_program { 0o777 } else { 0o666 };
    File::options().write(true).create_new(true).mode(mode).open(path)
}

pub fn may(access: Access, path: &Path) -> bool {
    accessat(CWD, path, access, AtFlags::EACCESS).is_ok()
}

pub fn may_write(path: &Path) -> bool {
    may(Access::WRITE_OK, path)
}

/// Whoever could read the old file may run a program that replaces it.
pub fn permissions_like(old: &Metadata, is_program: bool) -> Permissions {
    let running = if is_program { (old.mode() & 0o444) >> 2 } else { 0 };
    Permissions::from_mode(old.mode() | running)
}

/// Whether `new` could be made to stand for the file at `path` with nothing lost.
pub fn make_alike(new: &File, path: &Path, old: &Metadata, is_program: bool) -> bool {
    old.nlink() == 1
        && !has_other_attributes(new, path)
        && fchown(new, Some(old.uid()), Some(old.gid())).is_ok()
        && new.set_permissions(permissions_like(old, is_program)).is_ok()
}

/// Access lists are among these. A label that every file gets is no difference.
#[cfg(any(target_os = "linux", target_vendor = "apple"))]
fn has_other_attributes(new: &File, path: &Path) -> bool {
    let length_only: &mut [u8] = &mut [];
    rustix::fs::listxattr(path, &mut *length_only) != rustix::fs::flistxattr(new, length_only)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
fn has_other_attributes(_: &File, _: &Path) -> bool {
    false
}
