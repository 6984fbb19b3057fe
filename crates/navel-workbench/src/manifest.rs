//! `language.toml`.

use std::collections::BTreeMap;

use navel_core::engine::display;
use navel_core::{Diagnostic, Failure, Permissions, Source};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;
const KEYS: [&str; 6] = ["format", "name", "description", "extensions", "permissions", "input"];

/// What a language says about itself.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Manifest {
    format: u32,
    pub name: String,
    #[serde(default)]
    pub description: String,
    /// Of its programs' file names, without the dot.
    #[serde(default)]
    pub extensions: Vec<String>,
    #[serde(default)]
    permissions: Vec<Permission>,
    #[serde(default)]
    pub input: Input,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Permission {
    Files,
    Processes,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Input {
    #[default]
    Text,
    Bytes,
    Binary,
}

/// Read first, as a later format may have other keys.
#[derive(Deserialize)]
struct Version {
    format: Option<toml::Spanned<u32>>,
}

impl Manifest {
    /// The manifest of a definition that is one file.
    pub fn bare(name: &str) -> Self {
        Self { format: FORMAT, name: name.into(), ..Self::default() }
    }

    pub fn parse(source: &Source) -> Result<Self, Failure> {
        let wrong = |error: toml::de::Error| {
            let place = source.at(error.span().unwrap_or(0..0));
            let message =
                error.message().trim().replace("field", "key").replace("variant", "value");
            let mut diagnostic = Diagnostic::error(message);
            let line = source.line_span(source.line_of(place.span().start)).unwrap_or(0..0);
            let oddity = source.at(line).text().chars().find_map(display::oddity);
            diagnostic.notes.extend(oddity.map(|oddity| format!("this line holds {oddity}")));
            Failure::unusable(diagnostic.at(place))
        };
        let version: Version = toml::from_slice(source.bytes()).map_err(wrong)?;
        if let Some(format) = version.format.filter(|format| *format.get_ref() != FORMAT) {
            let error =
                Diagnostic::error(format!("this Navel reads manifests of format {FORMAT} only"));
            return Err(Failure::unusable(
                error.at(source.at(format.span())).with_help("a later release may read it"),
            ));
        }
        let keys: BTreeMap<toml::Spanned<String>, IgnoredAny> =
            toml::from_slice(source.bytes()).map_err(wrong)?;
        if let Some(key) = keys.keys().find(|key| !KEYS.contains(&key.get_ref().as_str())) {
            let error = Diagnostic::error(format!("`{key}` is not a key of a manifest"))
                .with_help(format!("the keys are {}", KEYS.join(", ")))
                .suggesting(key.get_ref(), KEYS);
            return Err(Failure::unusable(error.at(source.at(key.span()))));
        }
        let mut manifest: Self = toml::from_slice(source.bytes()).map_err(wrong)?;
        manifest
            .extensions
            .iter_mut()
            .for_each(|extension| *extension = extension.trim_start_matches('.').into());
        Ok(manifest)
    }

    /// What to end the name of a program with.
    pub fn extension(&self) -> &str {
        let is_plain =
            |extension: &&String| !extension.is_empty() && !extension.contains(['/', '\\']);
        self.extensions.iter().find(is_plain).map_or("txt", |extension| extension)
    }

    /// Takes away the permissions, and says whether there were any.
    pub fn revoke(&mut self) -> bool {
        !std::mem::take(&mut self.permissions).is_empty()
    }

    pub fn permissions(&self) -> Permissions {
        let mut permissions = Permissions::NONE;
        permissions.files = self.permissions.contains(&Permission::Files);
        permissions.processes = self.permissions.contains(&Permission::Processes);
        permissions
    }
}
