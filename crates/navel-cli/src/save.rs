//! Writing files without losing any.

use std::io::Write;
use std::path::Path;

use navel_core::Failure;
use navel_workbench::Decoding;

use crate::options::misuse;

pub fn cannot_write(path: &Path, error: &std::io::Error) -> Failure {
    let other =
        || misuse(format!("cannot write `{}`: {}", path.display(), navel_os::reason(error)));
    navel_os::limit_in(error).map_or_else(other, Failure::from)
}

/// Gives new content to a file that the user has named.
pub fn replace(path: &Path, bytes: &[u8], is_program: bool) -> Result<(), Failure> {
    navel_os::save(path, bytes, is_program).map_err(|error| cannot_write(path, &error))
}

/// Gives a file a new text, in the encoding and with the line ends that it has.
pub fn rewrite(path: &Path, text: &str) -> Result<(), Failure> {
    let old = std::fs::read(path).map_err(|error| cannot_write(path, &error))?;
    replace(path, &Decoding::encode_like(&old, text), false)
}

/// Writes a file that must not exist yet, and the folders that it is in.
pub fn create(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let write = || {
        path.parent().map(std::fs::create_dir_all).transpose()?;
        let written = std::fs::File::create_new(path)?.write_all(bytes);
        written.inspect_err(|_| drop(std::fs::remove_file(path)))
    };
    write().map_err(|error| cannot_write(path, &error))
}

/// Refuses an output path that is one of the command's own inputs, by any name.
pub fn refuse_inputs<P: AsRef<Path>>(
    output: &Path,
    inputs: impl IntoIterator<Item = P>,
) -> Result<(), Failure> {
    let is_output = |input: &P| {
        output.is_file()
            && input.as_ref().is_file()
            && same_file::is_same_file(input, output).unwrap_or(false)
    };
    inputs.into_iter().find(is_output).map_or(Ok(()), |input| {
        let input = input.as_ref().display();
        Err(misuse(format!("`{input}` is being read, so it will not be written over")))
    })
}
