//! System calls. They go through `libc`, because a shell works on descriptor numbers that it does
//! not own and that may be closed, which the safe wrappers' types rule out.

#![allow(unsafe_code)]

pub mod descriptors;
pub mod folders;
pub mod processes;
pub mod signals;

use std::ffi::CString;
use std::io;

/// The result of a call that gives -1 on failure.
fn checked<T: Copy + PartialEq + From<i8>>(result: T) -> io::Result<T> {
    if result == T::from(-1) { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// The system would stop reading at a zero byte, so that is where the text ends.
fn c_string(text: &[u8]) -> CString {
    CString::new(text.split(|byte| *byte == 0).next().unwrap_or(text)).unwrap_or_default()
}
