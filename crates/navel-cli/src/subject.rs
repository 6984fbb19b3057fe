//! The language that a command works on: one defined in Navel, or this executable's own.

use std::ffi::OsString;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};

use navel_core::{Failure, Language, Limits};
use navel_workbench::{Decoding, Plugin};

use crate::claim::take_language;
use crate::console::Console;
use crate::options::misuse;

/// Makes a language that is written in Rust.
pub type Maker<'a> = &'a dyn Fn() -> Box<dyn Language>;

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// A bundled name, a folder or a `.nv` file.
    Defined(&'a Path),
    Own(Maker<'a>),
}

/// A subject that is ready for use.
pub enum Opened {
    Defined(Box<Plugin>),
    Own(Box<dyn Language>),
}

impl Subject<'_> {
    pub fn open(self, limits: Limits) -> Result<Opened, Failure> {
        match self {
            Self::Defined(path) => {
                Plugin::builder().limits(limits).reading_siblings().open(path).map(Opened::from)
            }
            Self::Own(make) => {
                let mut language = make();
                language.limit(limits);
                Ok(Opened::Own(language))
            }
        }
    }
}

impl Opened {
    /// The executable's `own` language, or else the one at the front of `words`.
    pub fn take(
        own: Option<Maker>,
        words: &mut Vec<OsString>,
        limits: Limits,
    ) -> Result<Self, Failure> {
        match own {
            Some(make) => Subject::Own(make).open(limits),
            None => {
                Plugin::builder().limits(limits).unpack(take_language(words)?.0).map(Self::from)
            }
        }
    }

    /// Grants what the language declares, or in the sandbox nothing at all.
    pub fn grant(&mut self, console: &mut Console, sandbox: bool) {
        console.grant(self.permissions(), sandbox);
        if let (Self::Defined(plugin), true) = (self, sandbox) {
            plugin.sandbox();
        }
    }

    pub fn plugin(&self) -> Option<&Plugin> {
        if let Self::Defined(plugin) = self { Some(plugin) } else { None }
    }

    /// Measures all further work, rule by rule or line by line.
    pub fn start_profile(&mut self, is_by_rule: bool) -> Result<(), Failure> {
        let Self::Defined(plugin) = self else {
            return Err(misuse("a profile is made only of a definition in Navel"));
        };
        plugin.start_profile(is_by_rule);
        Ok(())
    }

    /// Shows what has been measured, if anything has.
    pub fn show_profile(&self, console: &mut Console) {
        self.plugin().and_then(Plugin::profile_report).inspect(|it| console.remark(it.trim_end()));
    }

    pub fn decoding(&self) -> Decoding {
        self.plugin().map_or(Decoding::default(), Plugin::decoding)
    }

    /// What the names of its programs end in.
    pub fn extension(&self) -> String {
        self.plugin().map_or_else(
            || self.name().replace(|c: char| !c.is_alphanumeric(), "-"),
            |plugin| plugin.package().manifest.extension().into(),
        )
    }

    /// The files of its definition.
    pub fn paths(&self) -> &[PathBuf] {
        self.plugin().map_or(&[], |plugin| plugin.package().paths())
    }
}

impl From<Plugin> for Opened {
    fn from(plugin: Plugin) -> Self {
        Self::Defined(Box::new(plugin))
    }
}

impl Deref for Opened {
    type Target = dyn Language;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Defined(plugin) => &**plugin,
            Self::Own(language) => &**language,
        }
    }
}

impl DerefMut for Opened {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Defined(plugin) => &mut **plugin,
            Self::Own(language) => &mut **language,
        }
    }
}
