//! A program's descriptors, by the numbers that it knows them by.
//!
//! Each has that very number in the process too, unless somebody else is using it. Say an embedder
//! has a file open as 3, and a script runs `exec 3>log 1>&3`:
//!
//! | the script's | is really | |
//! |---|---|---|
//! | 0, 2 | 0, 2 | lent, and so never closed |
//! | 3 | 4 | the log; the embedder's 3 is untouched |
//! | 1 | 5 | the log again; the embedder's 1 is untouched |
//!
//! They are moved to their own numbers only for as long as it takes to start a program.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use rustix::io::{Errno, FdFlags, Result, dup2, fcntl_dupfd_cloexec, fcntl_getfd, fcntl_setfd};

/// New descriptors are out of the way of those that a script names.
const FIRST_PRIVATE: RawFd = 10;

pub struct Descriptors {
    /// `None` where the program has closed one that it was lent.
    held: BTreeMap<RawFd, Option<Held>>,
    owns_process: bool,
}

struct Held {
    file: OwnedFd,
    /// Whether a program that is started gets it.
    is_inherited: bool,
}

/// For asking the system about a number, which may not be open.
fn borrow(number: RawFd) -> BorrowedFd<'static> {
    // SAFETY: no caller passes -1, and each only queries or copies the descriptor, or has seen
    // that it is one which this process keeps open for the program.
    unsafe { BorrowedFd::borrow_raw(number) }
}

impl Descriptors {
    pub fn new(owns_process: bool) -> Self {
        Self { held: BTreeMap::new(), owns_process }
    }

    /// Rust opens every file to be closed on `exec`, so one that is not came with the process.
    fn is_given(&self, number: RawFd) -> bool {
        let is_inherited = || {
            fcntl_getfd(borrow(number)) == Ok(FdFlags::empty())
                && self.held.values().flatten().all(|held| held.file.as_raw_fd() != number)
        };
        (0..=2).contains(&number) || self.owns_process && number > 2 && is_inherited()
    }

    pub fn get(&self, number: RawFd) -> Result<BorrowedFd<'_>> {
        match self.held.get(&number) {
            Some(Some(held)) => Ok(held.file.as_fd()),
            None if self.is_given(number) => Ok(borrow(number)),
            _ => Err(Errno::BADF),
        }
    }

    /// Takes charge of a descriptor that came with the process, if the process is the program's.
    fn adopt(&mut self, number: RawFd) {
        if self.owns_process && !self.held.contains_key(&number) && self.is_given(number) {
            // SAFETY: it is open, and no Rust value owns it; Rust expects that the standard three
            // may be closed.
            let file = unsafe { OwnedFd::from_raw_fd(number) };
            self.held.insert(number, Some(Held { file, is_inherited: true }));
        }
    }

    /// A new descriptor for the same open file.
    pub fn add_copy(&mut self, file: impl AsFd) -> Result<RawFd> {
        Ok(self.add(fcntl_dupfd_cloexec(file, FIRST_PRIVATE)?))
    }

    pub fn duplicate(&mut self, number: RawFd) -> Result<RawFd> {
        Ok(self.add(fcntl_dupfd_cloexec(self.get(number)?, FIRST_PRIVATE)?))
    }

    fn add(&mut self, file: OwnedFd) -> RawFd {
        let mut number = file.as_raw_fd();
        while self.held.contains_key(&number) {
            number += 1;
        }
        self.held.insert(number, Some(Held { file, is_inherited: false }));
        number
    }

    pub fn close(&mut self, number: RawFd) -> Result<()> {
        self.adopt(number);
        self.get(number)?;
        match number {
            0..=2 => self.held.insert(number, None),
            _ => self.held.remove(&number),
        };
        Ok(())
    }

    pub fn redirect(&mut self, from: RawFd, to: RawFd) -> Result<()> {
        self.adopt(to);
        let source = borrow(self.get(from)?.as_raw_fd());
        if let Some(Some(held)) = self.held.get_mut(&to) {
            if from != to {
                dup2(source, &mut held.file)?;
            }
            held.is_inherited = true;
            return Ok(());
        }
        let file = fcntl_dupfd_cloexec(source, to)
            .map_err(|error| if error == Errno::INVAL { Errno::BADF } else { error })?;
        self.held.insert(to, Some(Held { file, is_inherited: true }));
        Ok(())
    }

    /// A number above all that [`Self::exposed`] changes.
    fn ceiling(&self) -> RawFd {
        self.held.last_key_value().map_or(0, |(number, _)| number + 1).max(FIRST_PRIVATE)
    }

    /// Calls `execute` with the descriptors as a new program is to find them. If it returns, all is
    /// put back. There must be no other thread.
    pub fn exposed<T>(&self, execute: impl FnOnce() -> T) -> Result<T> {
        let mut moves = Vec::new();
        for (&number, held) in &self.held {
            let Some(Held { file, is_inherited }) = held else {
                moves.extend((!self.owns_process).then_some((number, None)));
                continue;
            };
            let is_in_place = file.as_raw_fd() == number;
            if *is_inherited {
                fcntl_setfd(file, if is_in_place { FdFlags::empty() } else { FdFlags::CLOEXEC })?;
            }
            if *is_inherited && !is_in_place {
                moves.push((number, Some(fcntl_dupfd_cloexec(file, self.ceiling())?)));
            }
        }
        let displace = |(number, file)| Displaced::new(number, file, self.ceiling());
        let _displaced = moves.into_iter().map(displace).collect::<Result<Vec<_>>>()?;
        let outcome = execute();
        // What an embedder starts must get none of them.
        for held in self.held.values().flatten().filter(|_| !self.owns_process) {
            fcntl_setfd(&held.file, FdFlags::CLOEXEC)?;
        }
        Ok(outcome)
    }
}

/// What a number stood for before it was given to the program, until this is dropped.
struct Displaced {
    number: RawFd,
    old: Option<(OwnedFd, FdFlags)>,
}

impl Displaced {
    fn new(number: RawFd, file: Option<OwnedFd>, ceiling: RawFd) -> Result<Self> {
        let copy = |flags| fcntl_dupfd_cloexec(borrow(number), ceiling).map(|old| (old, flags));
        let old = fcntl_getfd(borrow(number)).ok().map(copy).transpose()?;
        match file {
            Some(file) => put(&file, number)?,
            None if old.is_some() => fcntl_setfd(borrow(number), FdFlags::CLOEXEC)?,
            None => {}
        }
        Ok(Self { number, old })
    }
}

impl Drop for Displaced {
    fn drop(&mut self) {
        match &self.old {
            Some((old, flags)) => {
                put(old, self.number).and_then(|()| fcntl_setfd(borrow(self.number), *flags)).ok();
            }
            // SAFETY: the number was free, so whatever is there was put there by `new`.
            None => unsafe { rustix::io::close(self.number) },
        }
    }
}

fn put(file: &OwnedFd, number: RawFd) -> Result<()> {
    // SAFETY: the number is never closed through this, and its owner does not run until
    // `Displaced` has put it back.
    dup2(file, &mut ManuallyDrop::new(unsafe { OwnedFd::from_raw_fd(number) }))
}

impl Drop for Descriptors {
    /// The standard streams are needed to the very end of the process.
    fn drop(&mut self) {
        if self.owns_process {
            std::mem::forget(std::mem::take(&mut self.held));
        }
    }
}
