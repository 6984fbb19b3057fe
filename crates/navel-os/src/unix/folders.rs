//! Folders, and what is known of files. Names are bytes.

use std::ffi::{CStr, OsString};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::{env, fs, io};

use navel_core::Data;

use super::c_string;
use crate::operation::{Arguments, Need, Operation, Outcome, field};

pub const ALL: &[Operation] = &[
    ("status", Need::Files, status),
    ("may_access", Need::Files, may_access),
    ("list_folder", Need::Files, list_folder),
    ("working_folder", Need::Files, |_| Ok(name(env::current_dir()?.into()))),
    ("change_folder", Need::Files, |arguments| {
        Ok(env::set_current_dir(arguments.path(0)?).map(|()| Data::Nil)?)
    }),
    ("home_folder", Need::Files, home_folder),
];

pub fn name(name: OsString) -> Data {
    Data::Text(name.into_vec())
}

fn status(arguments: Arguments) -> Outcome {
    let (path, follow) = (arguments.path(0)?, arguments.boolean(1)?);
    let status = if follow { fs::metadata(path) } else { fs::symlink_metadata(path) }?;
    let kinds = [
        ("file", status.is_file()),
        ("folder", status.is_dir()),
        ("link", status.is_symlink()),
        ("pipe", status.file_type().is_fifo()),
        ("socket", status.file_type().is_socket()),
        ("block_device", status.file_type().is_block_device()),
    ];
    let kind = kinds.into_iter().find(|(_, is)| *is).map_or("character_device", |(kind, _)| kind);
    let modified = status.mtime().saturating_mul(1_000_000_000).saturating_add(status.mtime_nsec());
    let identity = [status.dev(), status.ino()].map(|number| Data::Integer(number as i64));
    Ok(Data::List(vec![
        field("kind", kind.into()),
        field("size", Data::Integer(status.size() as i64)),
        field("mode", Data::Integer((status.mode() & 0o7777).into())),
        field("modified", Data::Integer(modified)),
        field("identity", Data::List(identity.into())),
    ]))
}

fn may_access(arguments: Arguments) -> Outcome {
    let mode =
        arguments.get(1, "`read`, `write` or `execute`", |mode| match mode.as_text()? {
            b"read" => Some(libc::R_OK),
            b"write" => Some(libc::W_OK),
            b"execute" => Some(libc::X_OK),
            _ => None,
        })?;
    let path = c_string(arguments.text(0)?);
    // SAFETY: the path ends in a zero byte.
    Ok(Data::Boolean(
        unsafe { libc::faccessat(libc::AT_FDCWD, path.as_ptr(), mode, libc::AT_EACCESS) } == 0,
    ))
}

fn list_folder(arguments: Arguments) -> Outcome {
    let entries = fs::read_dir(arguments.path(0)?)?.map(|entry| Ok(entry?.file_name()));
    let mut names = entries.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(Data::List(names.into_iter().map(name).collect()))
}

fn home_folder(arguments: Arguments) -> Outcome {
    let (user, mut buffer) = (c_string(arguments.text(0)?), vec![0; 16 << 10]);
    // SAFETY: all zeros is a valid entry; the call fills it in with pointers into the buffer, and
    // sets `found` only if it has.
    unsafe {
        let (mut entry, mut found) = (std::mem::zeroed(), std::ptr::null_mut());
        libc::getpwnam_r(user.as_ptr(), &mut entry, buffer.as_mut_ptr(), buffer.len(), &mut found);
        let found = found.as_ref().ok_or(io::Error::from(io::ErrorKind::NotFound))?;
        Ok(Data::Text(CStr::from_ptr(found.pw_dir).to_bytes().into()))
    }
}
