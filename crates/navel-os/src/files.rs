//! Whole files, on any system.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};

use navel_core::{Data, Source};

use crate::operation::{Arguments, Need, Operation, Outcome};

const PART: u64 = 64 << 10;

pub const ALL: &[Operation] = &[
    ("read_file", Need::Files, read_file),
    ("read_file_part", Need::Files, read_file_part),
    ("write_file", Need::Files, write_file),
];

fn read_file(arguments: Arguments) -> Outcome {
    let mut bytes = Vec::new();
    File::open(arguments.path(0)?)?.take(Source::MAX_LEN as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > Source::MAX_LEN {
        return Err(io::Error::from(io::ErrorKind::FileTooLarge).into());
    }
    Ok(Data::Text(bytes))
}

/// Some text from an offset, which does not end inside a character, and the offset after it.
fn read_file_part(arguments: Arguments) -> Outcome {
    let (mut file, offset, mut bytes) =
        (File::open(arguments.path(0)?)?, arguments.integer(1)?, Vec::new());
    file.seek(SeekFrom::Start(offset as u64))?;
    if file.take(PART).read_to_end(&mut bytes)? as u64 == PART {
        let unfinished = bytes.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
        bytes.truncate(bytes.len() - unfinished);
    }
    let next = Data::Integer(offset + bytes.len() as i64);
    Ok(Data::List(vec![Data::Text(bytes), next]))
}

fn write_file(arguments: Arguments) -> Outcome {
    let (path, text, append) = (arguments.path(0)?, arguments.text(1)?, arguments.boolean(2)?);
    OpenOptions::new()
        .create(true)
        .write(true)
        .append(append)
        .truncate(!append)
        .open(path)?
        .write_all(text)?;
    Ok(Data::Nil)
}
