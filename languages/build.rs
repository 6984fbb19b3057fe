//! Lists the files to embed. A macro could do that, but would not notice a new or changed file.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=.");
    let mut code = String::from("&[");
    for folder in entries(Path::new(&env::var("CARGO_MANIFEST_DIR")?))? {
        if let Some(name) = folder.file_name().filter(|_| folder.is_dir()) {
            write!(code, "({name:?}, &[")?;
            let mut pending = entries(&folder)?;
            while let Some(path) = pending.pop() {
                if path.is_dir() {
                    pending.extend(entries(&path)?);
                } else {
                    let relative = path.strip_prefix(&folder)?.to_string_lossy().replace('\\', "/");
                    write!(code, "({relative:?}, include_bytes!({path:?})),")?;
                }
            }
            code += "]),";
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("folders.rs"), code + "]")?)
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}
