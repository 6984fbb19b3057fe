//! Replacing what a file holds, and nothing else about it.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::system::{self, System};
use crate::{Mode, Patient, Target};

/// Gives a file new content. Its links, owner and mode stay, and so does the old content if there
/// is no room for the new.
pub fn save(path: &Path, bytes: &[u8], is_program: bool) -> io::Result<()> {
    let path = match crate::follow(path) {
        Target::Descriptor(number) => return System::new(true).write(number, bytes),
        Target::Path(path) => path,
    };
    let old = match path.metadata() {
        Ok(old) => old,
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return commit(draft_beside(&path, is_program)?, &path, bytes, is_program);
        }
        Err(error) => return Err(error),
    };
    if !old.is_file() {
        return Patient(crate::open(&path, Mode::Write)?).write_all(bytes);
    }
    if old.permissions().readonly() || !system::may_write(&path) {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"));
    }
    // Renaming changes all at once, but it makes another file, which must pass for this one.
    let draft = draft_beside(&path, is_program).ok();
    match draft.filter(|draft| system::make_alike(draft.as_file(), &path, &old, is_program)) {
        Some(draft) => {
            commit(draft, &path, bytes, is_program).or_else(|error| match error.kind() {
                ErrorKind::ResourceBusy => overwrite(&path, &old, bytes, is_program),
                _ => Err(error),
            })
        }
        None => overwrite(&path, &old, bytes, is_program),
    }
}

fn draft_beside(path: &Path, is_program: bool) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    tempfile::Builder::new().prefix(".navel").make_in(folder, |it| system::create(it, is_program))
}

fn commit(mut draft: NamedTempFile, path: &Path, bytes: &[u8], is_program: bool) -> io::Result<()> {
    draft.as_file_mut().write_all(bytes)?;
    // A program is large, and can be built again.
    if !is_program {
        draft.as_file().sync_all()?;
    }
    draft.persist(path).map(drop).map_err(|error| error.error)
}

/// What lies past the old end is written first, so a full disk is met before anything is lost.
fn overwrite(path: &Path, old: &Metadata, bytes: &[u8], is_program: bool) -> io::Result<()> {
    let mut file = File::options().write(true).open(path)?;
    let (front, back) = bytes.split_at(bytes.len().min(old.len() as usize));
    file.seek(SeekFrom::End(0))?;
    file.write_all(back).inspect_err(|_| drop(file.set_len(old.len())))?;
    file.rewind()?;
    file.write_all(front)?;
    file.set_len(bytes.len() as u64)?;
    let permissions = system::permissions_like(old, is_program);
    if permissions != old.permissions() {
        file.set_permissions(permissions)?;
    }
    file.sync_all()
}
