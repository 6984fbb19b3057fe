//! Writing files without losing any.

use std::io::Write;
use std::path::Path;

use navel_core::Failure;

use crate::options::misuse;

pub fn cannot_write(path: &Path, error: &std::io::Error) -> Failure {
    let reason = error.to_string();
    misuse(format!(
        "cannot write `{}`: {}",
        path.display(),
        reason.split(" (os error").next().unwrap_or(&reason)
    ))
}

/// Replaces a file that the user has named, all at once or not at all.
pub fn replace(path: &Path, bytes: &[u8], executable: bool) -> Result<(), Failure> {
    let write = || {
        // A device or pipe, such as /dev/stdout, is written to and not replaced.
        if path.metadata().is_ok_and(|old| !old.is_file() && !old.is_dir()) {
            return std::fs::write(path, bytes);
        }
        let target = path.canonicalize().unwrap_or(path.into());
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if executable {
            0o777
        } else {
            0o666
        }));
        let folder = target.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
        folder.metadata()?;
        let mut file = builder.prefix(".navel").tempfile_in(folder)?;
        file.write_all(bytes)?;
        if !executable {
            target
                .metadata()
                .ok()
                .map(|old| file.as_file().set_permissions(old.permissions()))
                .transpose()?;
            file.as_file().sync_all()?;
        }
        file.persist(target).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| cannot_write(path, &error))
}

/// Writes a file that must not exist yet, and the folders that it is in.
pub fn create(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let write = || {
        path.parent().map(std::fs::create_dir_all).transpose()?;
        std::fs::File::create_new(path)?.write_all(bytes)
    };
    write().map_err(|error| cannot_write(path, &error))
}

/// Refuses an output path that is one of the command's own inputs.
pub fn refuse_inputs<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a str>,
) -> Result<(), Failure> {
    let real = output.canonicalize().ok();
    match inputs
        .into_iter()
        .find(|input| real.is_some() && Path::new(input).canonicalize().ok() == real)
    {
        Some(input) => {
            Err(misuse(format!("`{input}` is being read, so it will not be written over")))
        }
        None => Ok(()),
    }
}
