//! The language that a new one starts from.

use std::path::PathBuf;

use navel_workbench::tools::Folder;

use crate::commands::test::example::COMPANIONS;

macro_rules! template {
    ($($path:literal),*) => { [$(($path, include_str!(concat!("../template/", $path)))),*] };
}

const TEMPLATE: [(&str, &str); 8] = template!(
    "language.toml.in",
    "syntax.nv",
    "semantics.nv",
    "examples/area.NAME",
    "examples/area.out",
    "examples/misspelt.NAME",
    "examples/misspelt.err",
    "examples/misspelt.status"
);

/// The files of its folder.
pub fn calculator(name: &str) -> Vec<(PathBuf, Vec<u8>)> {
    // An example must not be taken for a definition or for one of its own companions.
    let extension =
        if name == "nv" || COMPANIONS.contains(&name) { format!("{name}_") } else { name.into() };
    let fill = |(path, text): (&str, &str)| {
        let text = text.replace("[\"NAME\"]", &format!("[\"{extension}\"]")).replace("NAME", name);
        (path.trim_end_matches(".in").replace("NAME", &extension).into(), text.into_bytes())
    };
    TEMPLATE.map(fill).into()
}

/// The same as if it were bundled. Its memory is never given back.
pub fn folder() -> Folder {
    let name = "calculator";
    let keep = |(path, bytes): (PathBuf, Vec<u8>)| {
        (&*path.to_string_lossy().into_owned().leak(), &*bytes.leak())
    };
    Folder::Bundled((name, Vec::from_iter(calculator(name).into_iter().map(keep)).leak()))
}
