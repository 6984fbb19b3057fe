//! The search for a program of which a property does not hold.
//!
//! Some programs are new, from the definition's judgment or else its grammar, and start small. The
//! others are variations on those that have taken a new *turn*: two arms or rules in a row, about
//! some number of times. That is the measure of Zalewski's American Fuzzy Lop, and it leads a search
//! into a type checker that rejects nearly all that the grammar gives.

use std::hash::{BuildHasher, Hash};
use std::io;

use navel_core::{
    Data, Diagnostic, Failure, FailureKind, Host, Language, Limit, Limits, Location, MemoryHost,
    ParseOptions, Source, Syntax, Tree,
};
use navel_vm::{Ended, Handle};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::corpus::Corpus;
use super::graft::Donors;
use super::{Coverage, Explorer, Package, reached, shrink, typeset};
use crate::Plugin;
use crate::plugin::failure;

/// After this many texts in a row that are rejected or have been seen, there are taken to be no more.
const MOST_IN_VAIN: usize = 20_000;
/// The largest size grows by a token for this many new texts.
const TEXTS_A_TOKEN: usize = 3;
const BYTES_A_TOKEN: usize = 4;
/// Where there is a judgment, one in this many variations is a graft.
const TEXTS_A_GRAFT: u32 = 10;
/// One in this many of the new programs lends its parts to the others.
const TEXTS_A_DONOR: usize = 4;

const TRIES_IN_SHRINKING: usize = 200;
/// In tokens.
const LARGEST_IN_SHRINKING: usize = 20;
/// A program of more bytes than a line has is worth this many detours by way of a larger one.
const LINE: usize = 72;
const MOST_DETOURS: i32 = 20;

pub enum Verdict {
    Holds,
    /// It has reached a limit.
    Undecided,
    /// With the error, unless the property has given `false`.
    Fails(Vec<Diagnostic>),
}

/// How many programs have reached each part of the definition.
pub struct Counts {
    /// The rules of its judgments, by name.
    pub rules: Vec<(String, usize)>,
    pub coverage: Coverage,
}

pub struct Falsifier {
    plugin: Plugin,
    name: String,
    property: Handle,
    /// Those on each program.
    limits: Limits,
    size: usize,
    random: fastrand::Rng,
    /// By the ways in which they use names, by the rules and arms that they reach, and by their turns.
    corpora: [Corpus; 3],
    donors: Donors,
    written: usize,
    seen: FxHashSet<u64>,
    pub counts: Counts,
    /// Why the latest text has been rejected.
    complaint: Option<Diagnostic>,
    /// The part of the latest text that the definition's own checks have rejected.
    blamed: Option<Location>,
}

/// A host that keeps no output, and hears of what derivations have done.
#[derive(Default)]
struct Listener {
    streams: MemoryHost,
    /// The hashes of the names of the rules that have been used.
    rules: FxHashSet<u64>,
    /// How often each rule has come straight after another.
    turns: FxHashMap<u64, u32>,
    /// The hashes of the ways in which names have been used.
    uses: Vec<u64>,
}

impl Host for Listener {
    fn write(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn write_error(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn read_byte(&mut self) -> io::Result<Option<u8>> {
        self.streams.read_byte()
    }

    fn report(&mut self, _: Diagnostic) {}

    fn consult(&mut self, topic: &str, details: &Data) -> Option<Data> {
        let texts = details.as_list().unwrap_or_default().iter().filter_map(Data::as_text);
        match topic {
            "rules" => {
                let mut before = 0;
                for rule in texts.map(hash) {
                    self.rules.insert(rule);
                    *self
                        .turns
                        .entry(hash((std::mem::replace(&mut before, rule), rule)))
                        .or_default() += 1;
                }
            }
            "uses" => self.uses.extend(texts.map(hash)),
            _ => {}
        }
        Some(Data::Boolean(topic == "counting"))
    }
}

impl Listener {
    fn new() -> Self {
        Self { streams: MemoryHost::with_input(Explorer::INPUT), ..Self::default() }
    }
}

impl Falsifier {
    /// Programs of up to about `size` tokens, each of which runs within `limits`.
    pub fn new(
        package: Package,
        property: &str,
        limits: Limits,
        seed: u64,
        size: usize,
    ) -> Result<Self, Failure> {
        let builder = Plugin::builder().limits(without_steps(&limits)).measuring_coverage();
        let mut plugin = builder.unpack(package)?;
        plugin.vm.forgo_machine_code();
        let rules = typeset::rule_names(&mut plugin)?.into_iter().map(|name| (name, 0)).collect();
        let mut coverage = Coverage::of_files(&plugin, |_| true);
        coverage.leave_out_unwritten(&plugin.outline()?);
        coverage.add(&reached(&plugin));
        Ok(Self {
            property: function(&mut plugin, property)?,
            name: property.into(),
            plugin,
            limits,
            size: size.max(1),
            random: fastrand::Rng::with_seed(seed),
            corpora: Default::default(),
            donors: Donors::default(),
            written: 0,
            seen: FxHashSet::default(),
            counts: Counts { rules, coverage },
            complaint: None,
            blamed: None,
        })
    }

    /// Tests one more valid program, unless none can be found.
    pub fn test_another(&mut self) -> Result<Option<(Source, Verdict)>, Failure> {
        for _ in 0..MOST_IN_VAIN {
            self.plugin.limit(without_steps(&self.limits));
            let blamed = self.blamed.take().filter(|_| self.random.u32(..4) > 0);
            let is_fresh = blamed.is_none() && self.random.bool();
            let text = match blamed {
                Some(place) => self.mended(&place),
                None if is_fresh => self.fresh_text()?,
                None => self.variation()?,
            };
            let Some(text) = text.filter(|it| {
                (is_fresh || it.len() <= BYTES_A_TOKEN * self.largest())
                    && self.seen.insert(hash(it))
            }) else {
                continue;
            };
            let (program, mut host) = (Source::new("<generated>", text), Listener::new());
            let verdict = self.test(&program, &mut host)?;
            let place = self.complaint.as_ref().and_then(|it| it.location.clone());
            self.blamed = place.filter(|it| *it.source() == program && self.has_reached_an_arm());
            let is_new = verdict.as_ref().is_some_and(|it| self.learn(&program, it, host));
            if is_new || is_fresh && self.written.is_multiple_of(TEXTS_A_DONOR) {
                self.tree(&program)?.iter().for_each(|it| self.donors.add(it, &mut self.random));
            }
            if let Some(verdict) = verdict {
                return Ok(Some((program, verdict)));
            }
        }
        Ok(None)
    }

    /// What has been wrong with the texts, if none has been valid.
    pub fn complaint(&self) -> Option<Diagnostic> {
        self.complaint.clone()
    }

    /// The smallest program found that fails too, and its error.
    pub fn shrunk(
        &mut self,
        mut program: Source,
        mut errors: Vec<Diagnostic>,
        tick: impl Fn(),
    ) -> Result<(Source, Vec<Diagnostic>), Failure> {
        let builder = Plugin::builder().limits(without_steps(&self.limits));
        let mut parser = builder.unpack(self.plugin.package.clone())?;
        let mut cut = |this: &mut Self, program, errors: &mut _| {
            shrink(&mut parser, program, &mut |candidate| {
                tick();
                this.fails(candidate, errors)
            })
        };
        program = cut(self, program, &mut errors)?;
        let (mut tries, mut detours) = (0, MOST_DETOURS);
        // To cut a part out seldom leaves a program well typed, but a judgment can derive a small
        // one. In a long program, even a larger one may let another part go.
        while tries < TRIES_IN_SHRINKING {
            let (length, size) = (program.bytes().len(), 1 + tries % LARGEST_IN_SHRINKING);
            let slack = if length > LINE && detours > 0 { length / 4 } else { 0 };
            tries += 1;
            self.plugin.limit(without_steps(&self.limits));
            let text = self.plugin.regenerate(&program, self.random.u64(..), size)?;
            let Some(text) = text.filter(|it| it.len() < length + slack) else { continue };
            let (candidate, mut its_errors) = (Source::new(program.name(), text), Vec::new());
            if candidate.bytes() != program.bytes() && self.fails(&candidate, &mut its_errors)? {
                match cut(self, candidate, &mut its_errors)? {
                    it if it.bytes().len() < length => {
                        (program, errors, tries) = (it, its_errors, 0)
                    }
                    _ => detours -= 1,
                }
            }
        }
        Ok((program, errors))
    }

    fn fails(&mut self, program: &Source, errors: &mut Vec<Diagnostic>) -> Result<bool, Failure> {
        let Some(Verdict::Fails(its)) = self.test(program, &mut Listener::new())? else {
            return Ok(false);
        };
        *errors = its;
        Ok(true)
    }

    /// Most faults show in a small program, which is also quicker to try.
    fn largest(&self) -> usize {
        self.size.min(1 + self.written / TEXTS_A_TOKEN)
    }

    fn fresh_text(&mut self) -> Result<Option<Vec<u8>>, Failure> {
        self.written += 1;
        let size = (self.largest() as f64).powf(self.random.f64().sqrt());
        self.plugin.generate(self.random.u64(..), size.ceil() as usize)
    }

    /// A judgment can derive a new part that suits its place, where a graft only may.
    fn variation(&mut self) -> Result<Option<Vec<u8>>, Failure> {
        let Some(program) = self.choose() else { return Ok(None) };
        let (seed, size) = (self.random.u64(..), self.random.usize(1..=self.largest().div_ceil(2)));
        if self.random.u32(..TEXTS_A_GRAFT) > 0
            && let Some(text) = self.plugin.regenerate(&program, seed, size)?
        {
            return Ok(Some(text));
        }
        Ok(self.tree(&program)?.and_then(|tree| self.donors.graft(&tree, &mut self.random)))
    }

    /// A rejected text with something else for the part that is blamed: one of its own words, which
    /// may be a name in scope, or a valid program.
    fn mended(&mut self, place: &Location) -> Option<Vec<u8>> {
        let (text, span) = (place.source().bytes(), place.span());
        let words = text.split(|it| it.is_ascii() && !it.is_ascii_alphanumeric() && *it != b'_');
        let new = match self.choose().filter(|_| self.random.u32(..3) == 0) {
            Some(valid) => [b"(", valid.bytes().trim_ascii(), b")"].concat(),
            None => self.random.choice(Vec::from_iter(words.filter(|it| !it.is_empty())))?.into(),
        };
        Some([&text[..span.start], &new, &text[span.end..]].concat())
    }

    fn has_reached_an_arm(&self) -> bool {
        self.plugin.reached.as_ref().is_some_and(|it| !it.take_turns().is_empty())
    }

    /// Only a judgment tells of uses. They are few, and most of its deep faults are about names.
    fn choose(&mut self) -> Option<Source> {
        let Self { corpora: [uses, places, turns], random, .. } = self;
        let by_use = (random.u32(..5) > 0).then(|| uses.choose(random)).flatten();
        by_use.or_else(|| if random.bool() { places } else { turns }.choose(random))
    }

    fn tree(&mut self, program: &Source) -> Result<Option<Tree>, Failure> {
        self.plugin.limit(without_steps(&self.limits));
        Ok(self.plugin.parse(program, &ParseOptions::with_tree())?.tree)
    }

    /// Gives nothing for a program that the language rejects.
    fn test(&mut self, program: &Source, host: &mut Listener) -> Result<Option<Verdict>, Failure> {
        self.plugin.reached.iter().for_each(|reached| drop((reached.take(), reached.take_turns())));
        self.plugin.limit(self.limits.clone());
        let job = &mut self.plugin.job(host);
        let result = match self.plugin.meaning(program, false, job) {
            Err(Ended::Failed(rejection)) if rejection.kind == FailureKind::Rejected => {
                self.complaint = rejection.diagnostics.into_iter().find(Diagnostic::is_error);
                return Ok(None);
            }
            meaning => meaning.and_then(|it| self.plugin.vm.call(&self.property, [it], job)),
        };
        Ok(Some(match result {
            Ok(value) if self.plugin.vm.is_function(&value) => {
                let message = format!("`{}` has given a function, and no verdict", self.name);
                let help = "a property takes one argument: what `run` would be given";
                return Err(Failure::unusable(Diagnostic::error(message).with_help(help)));
            }
            Ok(value) if self.plugin.vm.is_false(&value) => Verdict::Fails(Vec::new()),
            Ok(_) if job.reports.iter().any(Diagnostic::is_error) => {
                Verdict::Fails(std::mem::take(&mut job.reports))
            }
            Ok(_) | Err(Ended::Exit(0)) => Verdict::Holds,
            Err(Ended::Exit(status)) => {
                Verdict::Fails(vec![Diagnostic::error(format!("it exits with {status}"))])
            }
            Err(Ended::Failed(it)) if it.limit == Some(Limit::Interrupt) => return Err(it),
            Err(Ended::Failed(it)) if it.limit.is_some() => Verdict::Undecided,
            Err(Ended::Failed(it)) => Verdict::Fails(it.diagnostics),
        }))
    }

    /// Counts what the latest program has reached, and says whether it has done something new.
    fn learn(&mut self, program: &Source, verdict: &Verdict, host: Listener) -> bool {
        self.counts.coverage.add(&reached(&self.plugin));
        for (name, count) in &mut self.counts.rules {
            *count += usize::from(host.rules.contains(&hash(name.as_bytes())));
        }
        let (Some(reached), Verdict::Holds) = (&self.plugin.reached, verdict) else { return false };
        let arms = reached.take_turns().into_iter().map(|(turn, count)| (hash(turn), count));
        let turns = arms.chain(host.turns).map(|(turn, count)| hash((turn, count.ilog2())));
        let [by_uses, by_places, by_turns] = &mut self.corpora;
        by_uses.learn(program, host.uses.into_iter());
        by_places.learn(program, reached.take().into_iter().map(u64::from).chain(host.rules));
        by_turns.learn(program, turns)
    }
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

fn without_steps(limits: &Limits) -> Limits {
    let mut limits = limits.clone();
    limits.steps = None;
    limits
}

fn function(plugin: &mut Plugin, name: &str) -> Result<Handle, Failure> {
    let host = &mut MemoryHost::default();
    let found = plugin.function(name, &mut plugin.job(host)).map_err(failure)?;
    found.ok_or_else(|| {
        let own = plugin.vm.visible_names(navel_vm::File::MAIN);
        let missing = Diagnostic::error(format!("`{}` has no function `{name}`", plugin.name()))
            .with_help("a property is given what `run` would be, and gives `true` or `false`")
            .suggesting(name, own.into_iter().filter(|it| plugin.vm.defines(it)));
        Failure::unusable(missing)
    })
}
