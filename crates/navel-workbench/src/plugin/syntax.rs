//! What the tools can do with a plugin's rules. None of it has effects.

use navel_core::engine::Outline;
use navel_core::{
    Completions, Data, Diagnostic, Failure, MemoryHost, Parse, ParseOptions, Source, Syntax,
};
use navel_syntax::ast::ItemKind;
use navel_vm::{Ended, Handle, Job, Start};

use super::{Plugin, failure, rule};
use crate::Decoding;
use crate::manifest::Input;

const LARGEST_SIZE: usize = 1 << 24;

impl Plugin {
    /// Parses with no effects, and gives Navel's own tree too if that is `wanted`.
    pub(super) fn parse_quietly(
        &mut self,
        program: &Source,
        options: &ParseOptions,
        wanted: bool,
        job: &mut Job,
    ) -> Result<(Parse, Option<Handle>), Ended> {
        let name = options.rule.as_deref().unwrap_or("program");
        let Some(rule) = rule(&mut self.vm, name, job)? else {
            let known = self.outline()?.rules.into_iter().map(|(name, _)| name);
            return Err(Failure::unusable(
                Diagnostic::error(format!("there is no rule `{name}`")).suggesting(name, known),
            )
            .into());
        };
        job.references = options.tree.then(Vec::new);
        let start = Start { rule, ..self.start.clone() };
        let mut found =
            self.vm.parse(&start, program, options.tree || wanted, options.trace, job)?;
        if let Some(tree) = found.tree.as_ref().filter(|_| options.tree) {
            found.summary.tree = Some(self.vm.tree(name, tree, program, job)?);
        }
        Ok((found.summary, found.tree))
    }

    /// The function that derives programs by a judgment, if the definition names one.
    fn generator(&mut self, job: &mut Job) -> Result<Option<Handle>, Ended> {
        let hook = self.uses("judgments").then(|| self.vm.defined("random_program", job));
        Ok(hook.transpose()?.flatten().and_then(|it| self.vm.content(&it, "generator")))
    }

    /// A whole program, or one with a new part if there is a `tree`.
    fn derive(
        &mut self,
        generator: &Handle,
        tree: Option<Handle>,
        (seed, size): (u64, usize),
        job: &mut Job,
    ) -> Result<Option<Vec<u8>>, Ended> {
        let seed = self.vm.import(&Data::Integer(seed as i64), job)?;
        let size = self.vm.import(&Data::Integer(size.min(LARGEST_SIZE) as i64), job)?;
        let tree = tree.map_or_else(|| self.vm.import(&Data::Boolean(false), job), Ok)?;
        let text = self.vm.call(generator, [tree, seed, size], job)?;
        Ok(self.vm.export(&text, job)?.as_text().map(Vec::from))
    }

    /// A valid program with a part derived anew, if there is a judgment and this seed leads to one.
    pub(crate) fn regenerate(
        &mut self,
        program: &Source,
        seed: u64,
        size: usize,
    ) -> Result<Option<Vec<u8>>, Failure> {
        let host = &mut MemoryHost::default();
        let job = &mut Job::new(host);
        let Some(generator) = self.generator(job).map_err(failure)? else { return Ok(None) };
        let tree = self.vm.parse(&self.start, program, true, false, job).map_err(failure)?.tree;
        self.derive(&generator, tree, (seed, size), job).map_err(failure)
    }
}

impl Syntax for Plugin {
    fn parse(&mut self, program: &Source, options: &ParseOptions) -> Result<Parse, Failure> {
        let host = &mut MemoryHost::default();
        let job = &mut self.job(host);
        super::semantics::as_verdict(
            program,
            self.parse_quietly(program, options, false, job).map(|(parse, _)| parse),
        )
    }

    fn completions(&mut self, start: &Source) -> Result<Completions, Failure> {
        self.vm
            .completions(&self.start, start, &mut Job::new(&mut MemoryHost::default()))
            .map_err(failure)
    }

    fn generate(&mut self, seed: u64, size: usize) -> Result<Option<Vec<u8>>, Failure> {
        let host = &mut MemoryHost::default();
        let job = &mut Job::new(host);
        let text = match self.generator(job).map_err(failure)? {
            Some(generator) => self.derive(&generator, None, (seed, size), job),
            None => self.vm.generate(&self.start, seed, size, job),
        };
        let text = text.map_err(failure)?;
        Ok(match (text, self.package.manifest.input) {
            // A class may give a character that no byte stands for.
            (Some(text), Input::Binary) => {
                Some(Decoding::BINARY.decode("", Decoding::BINARY.encode(&text))?.bytes().into())
            }
            (text, _) => text,
        })
    }

    fn outline(&mut self) -> Result<Outline, Failure> {
        let (host, mut named) = (&mut MemoryHost::default(), Vec::<(String, Handle)>::new());
        let job = &mut Job::new(host);
        for file in self.vm.files().to_vec().into_iter().filter(|file| file.is_main()) {
            for item in navel_syntax::parse(&file.source).unwrap_or_default() {
                // A value that needs an effect is no rule, and fails here for want of it.
                if let ItemKind::Definition(definition) = item.kind
                    && !named.iter().any(|(name, _)| *name == definition.name.text)
                    && let Ok(Some(value)) = self.vm.defined(&definition.name.text, job)
                {
                    named.push((definition.name.text, value));
                }
            }
        }
        Ok(self.vm.outline(&self.start, &named, job))
    }
}
