//! Where a path leads.

use std::path::{Path, PathBuf};

const MOST_LINKS: usize = 40;

pub enum Target {
    /// A descriptor of this process, as `/dev/stdout` is. Opening that anew would start again at
    /// the beginning of its file, and lose what has been written there.
    Descriptor(i32),
    /// What is at the end of any links, which need not exist.
    Path(PathBuf),
}

pub fn follow(path: &Path) -> Target {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if let Some(number) = as_descriptor(&path) {
            return Target::Descriptor(number);
        }
        let Ok(next) = path.read_link() else { break };
        path.pop();
        path.push(next);
    }
    Target::Path(path)
}

fn as_descriptor(path: &Path) -> Option<i32> {
    let (number, folder) = (path.file_name()?.to_str()?.parse().ok()?, path.parent()?);
    let real = Path::new(".").join(folder).canonicalize().ok();
    let is_it = |own: &Path| folder == own || real.is_some() && own.canonicalize().ok() == real;
    ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"]
        .into_iter()
        .any(|own| is_it(own.as_ref()))
        .then_some(number)
}
