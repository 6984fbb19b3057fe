//! Whole files, on any system.

use std::io::{self, Read, Seek, SeekFrom, Write};

use navel_core::{Data, Source};

use crate::operation::{Call, Need, Operation, Outcome};
use crate::{Mode, Patient, Target};

const PART: u64 = 64 << 10;

pub const ALL: &[Operation] = &[
    ("read_file", Need::Files, read_file),
    ("read_file_part", Need::Files, read_file_part),
    ("write_file", Need::Files, write_file),
];

fn read_file(call: Call) -> Outcome {
    let (file, mut bytes) = (call.system.open(&call.path(0)?, Mode::Read)?, Vec::new());
    Patient(file).take(Source::MAX_LEN as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > Source::MAX_LEN {
        return Err(io::Error::from(io::ErrorKind::FileTooLarge).into());
    }
    Ok(Data::Text(bytes))
}

/// Some text from an offset, which does not end inside a character, and the offset after it.
fn read_file_part(call: Call) -> Outcome {
    let (mut file, offset) = (call.system.open(&call.path(0)?, Mode::Read)?, call.integer(1)?);
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset as u64))?;
    if Patient(file).take(PART).read_to_end(&mut bytes)? as u64 == PART {
        let unfinished = bytes.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
        bytes.truncate(bytes.len() - unfinished);
    }
    let next = Data::Integer(offset + bytes.len() as i64);
    Ok(Data::List(vec![Data::Text(bytes), next]))
}

fn write_file(call: Call) -> Outcome {
    let (path, text, append) = (call.path(0)?, call.text(1)?, call.boolean(2)?);
    match crate::follow(&path) {
        Target::Descriptor(number) => call.system.write(number, text)?,
        Target::Path(_) => {
            let mode = if append { Mode::Append } else { Mode::Write };
            Patient(crate::open(&path, mode)?).write_all(text)?
        }
    }
    Ok(Data::Nil)
}
