//! Folders, and what is known of files. Names are bytes.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::{env, fs, io};

use navel_core::Data;
use nix::unistd::User;
use rustix::fs::Access;

use super::attributes::may;
use super::resources::owner;
use crate::operation::{Call, Need, Operation, Outcome, field};

pub const ALL: &[Operation] = &[
    ("status", Need::Files, status),
    ("file_owner", Need::Files, |call| {
        Ok(fs::metadata(call.path(0)?).map(|status| owner(status.uid(), status.gid()))?)
    }),
    ("may_access", Need::Files, may_access),
    ("list_folder", Need::Files, list_folder),
    ("working_folder", Need::Files, |_| Ok(name(env::current_dir()?.into()))),
    ("change_folder", Need::Files, |call| {
        Ok(env::set_current_dir(call.path(0)?).map(|()| Data::Nil)?)
    }),
    ("home_folder", Need::Files, home_folder),
];

pub fn name(name: OsString) -> Data {
    Data::Text(name.into_vec())
}

fn status(call: Call) -> Outcome {
    let (path, follow) = (call.path(0)?, call.boolean(1)?);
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

fn may_access(call: Call) -> Outcome {
    let mode = call.get(1, "`read`, `write` or `execute`", |mode| match mode.as_text()? {
        b"read" => Some(Access::READ_OK),
        b"write" => Some(Access::WRITE_OK),
        b"execute" => Some(Access::EXEC_OK),
        _ => None,
    })?;
    Ok(Data::Boolean(may(mode, &crate::path_of(call.text(0)?))))
}

fn list_folder(call: Call) -> Outcome {
    let entries = fs::read_dir(call.path(0)?)?.map(|entry| Ok(entry?.file_name()));
    let mut names = entries.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(Data::List(names.into_iter().map(name).collect()))
}

fn home_folder(call: Call) -> Outcome {
    let user = str::from_utf8(call.text(0)?).ok().and_then(|user| User::from_name(user).ok()?);
    Ok(name(user.ok_or(io::Error::from(io::ErrorKind::NotFound))?.dir.into()))
}
