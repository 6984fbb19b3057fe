//! Faults to plant in the bundled calculi, for `navel falsify` to find.

use serde::Deserialize;

use crate::{Sandbox, files_under, root};

#[derive(Deserialize)]
pub struct Fault {
    pub name: String,
    /// In `languages/`.
    file: String,
    old: String,
    new: String,
    pub property: String,
}

pub fn all() -> Vec<Fault> {
    #[derive(Deserialize)]
    struct Faults {
        fault: Vec<Fault>,
    }
    toml::from_str::<Faults>(include_str!("faults.toml")).expect("a list of faults").fault
}

impl Fault {
    pub fn language(&self) -> &str {
        self.file.split('/').next().expect("a folder")
    }

    /// Writes the language with the fault in it, as the folder `faulty`.
    pub fn plant(&self, sandbox: &Sandbox) {
        let folder = root().join("languages").join(self.language());
        for path in files_under(&folder, "").iter().filter(|it| it.parent() == Some(&folder)) {
            let mut text = std::fs::read_to_string(path).expect("a file");
            if path.ends_with(&self.file) {
                assert_eq!(text.matches(&self.old).count(), 1, "the place for {}", self.name);
                text = text.replace(&self.old, &self.new);
            }
            sandbox.write(&format!("faulty/{}", path.file_name().expect("a name").display()), text);
        }
    }
}
