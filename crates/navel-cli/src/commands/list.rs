//! `navel list`.

use navel_core::Failure;
use navel_workbench::tools::Folder;

use crate::console::Console;

pub fn execute(console: &mut Console) -> Result<u8, Failure> {
    for folder in Folder::all_bundled() {
        let manifest = folder.manifest()?;
        console.say(&format!("{:<14}{}", manifest.name, manifest.description))?;
    }
    Ok(0)
}
