//! Waiting for a language's files to change.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use navel_core::Failure;
use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher};

use crate::options::misuse;

/// An editor saves in several steps, so a change counts once nothing has followed for this long.
const QUIET: Duration = Duration::from_millis(60);

pub struct Watch {
    _watcher: RecommendedWatcher,
    changes: mpsc::Receiver<()>,
}

impl Watch {
    /// Watches `files` and all that is in `examples`, none of which need exist. A change sets
    /// `flag` at once.
    pub fn new(
        files: Vec<PathBuf>,
        examples: Option<PathBuf>,
        flag: Arc<AtomicBool>,
    ) -> Result<Self, Failure> {
        let examples = examples.map(|folder| whole(&folder));
        let ends = files.iter().filter_map(|file| file.canonicalize().ok());
        let files: BTreeSet<_> =
            files.iter().map(|file| whole(file)).chain(ends).chain(examples.clone()).collect();
        // A file that is replaced, or is not there yet, shows only in its folder.
        let folder_of =
            |file: &PathBuf| file.ancestors().skip(1).find(|it| it.is_dir()).map(Path::to_owned);
        let folders: BTreeSet<_> = files.iter().filter_map(folder_of).collect();

        let ((sender, changes), inner) = (mpsc::channel(), examples.clone());
        let matters = move |path: &PathBuf| {
            let is_hidden =
                path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"."));
            files.iter().any(|file| file.starts_with(path))
                || !is_hidden && inner.as_ref().is_some_and(|inner| path.starts_with(inner))
        };
        let notice = move |event: notify::Result<Event>| {
            let is_change = |it: Event| {
                it.need_rescan() || !it.kind.is_access() && it.paths.iter().any(&matters)
            };
            if event.is_ok_and(is_change) {
                flag.store(true, Ordering::Relaxed);
                sender.send(()).ok();
            }
        };
        let start = || {
            let mut watcher = notify::recommended_watcher(notice)?;
            folders.iter().try_for_each(|it| watcher.watch(it, RecursiveMode::NonRecursive))?;
            (examples.iter().filter(|folder| folder.is_dir()))
                .try_for_each(|folder| watcher.watch(folder, RecursiveMode::Recursive))?;
            notify::Result::Ok(Self { _watcher: watcher, changes })
        };
        start().map_err(|error| misuse(format!("cannot watch for changes: {error}")))
    }

    /// Returns when there has been a change since the watch began, and fails on Ctrl-C.
    pub fn wait(self) -> Result<(), Failure> {
        let mut has_changed = false;
        loop {
            navel_os::stop_reason().map_or(Ok(()), Err)?;
            match self.changes.recv_timeout(QUIET) {
                Ok(()) => has_changed = true,
                Err(_) if has_changed => return Ok(()),
                Err(_) => {}
            }
        }
    }
}

/// The one name that the system will report a path by: with no link in the folders that exist.
fn whole(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or(path.into());
    let resolve =
        |folder: &Path| Some(folder.canonicalize().ok()?.join(path.strip_prefix(folder).ok()?));
    path.ancestors().skip(1).find_map(resolve).unwrap_or(path.clone())
}
