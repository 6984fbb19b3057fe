//! The service for Navel's own files.

use navel_core::{Location, Source};
use navel_workbench::tools::{EditedFile, Style, navel_styles, stretches};

use crate::analysis::{
    Analysis, Service, Stamps, Suggestion, Symbol, View, code_block, declaring_line, word_at,
};

pub struct Navel;

fn study(view: View) -> EditedFile {
    EditedFile::study(view.source, view.open)
}

impl Service for Navel {
    fn analyse(&mut self, view: View) -> Analysis {
        let studied = study(view);
        let symbols = studied.definitions().into_iter().map(|(name, whole, is_function)| Symbol {
            name: name.range(),
            whole: whole.range(),
            style: if is_function { Style::Function } else { Style::Variable },
        });
        Analysis {
            diagnostics: studied.faults(),
            styles: navel_styles(view.source),
            folds: studied.items().map(|item| item.span.range()).collect(),
            references: studied.references(),
            annotations: Vec::new(),
            symbols: symbols.collect(),
            files: Stamps::of(studied.sought),
        }
    }

    /// The locals that are offered are those that have been bound earlier in the same definition.
    fn complete(&mut self, view: View, offset: usize) -> Vec<Suggestion> {
        let (studied, start) = (study(view), word_at(view.source, offset).start);
        let stretch = stretches(view.source).into_iter().rfind(|it| it.start <= offset);
        let earlier = stretch.map_or(0, |it| it.start)..start;
        let bindings = studied.references().into_iter().map(|(_, declaration)| declaration);
        let locals = bindings
            .filter(|it| {
                it.source().is_same_file(view.source) && earlier.contains(&it.span().start)
            })
            .map(|it| (it.text().into_owned(), Style::Variable));
        let globals = studied.names().into_iter().map(|name| (name, Style::Function));
        let keywords = navel_syntax::keywords().map(|word| (word.to_owned(), Style::Keyword));
        let all = globals.chain(locals).chain(keywords);
        all.map(|(text, style)| Suggestion { start, text, style }).collect()
    }

    fn describe(
        &mut self,
        view: View,
        name: &str,
        declaration: Option<&Location>,
    ) -> Option<String> {
        let studied = study(view);
        match declaration.filter(|it| !studied.is_global(it)) {
            Some(local) => declaring_line(local, view.source),
            None => {
                studied.explanation(name).map(|(call, why)| format!("{}\n{why}", code_block(&call)))
            }
        }
    }

    fn is_shared(&mut self, view: View, declaration: &Location) -> bool {
        study(view).is_global(declaration)
    }

    fn renamed_with(
        &mut self,
        view: View,
        uses: &[Location],
        new: &str,
    ) -> Result<Vec<Location>, String> {
        let studied = study(view);
        match uses.iter().find(|it| studied.is_global(it) && studied.is_hook(&it.text())) {
            Some(hook) => Err(format!("the tools look for `{}` by that name", hook.text())),
            None => studied.tags_after(uses, new),
        }
    }

    fn format(&self, source: &Source) -> Option<String> {
        navel_syntax::format(source).ok()
    }
}
