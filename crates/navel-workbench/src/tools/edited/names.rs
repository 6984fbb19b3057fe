//! What each name in a definition stands for.

use navel_compiler::Primitive;
use navel_core::{Location, Source};
use navel_syntax::Token;
use navel_syntax::ast::{Definition, Expr, Item, ItemKind, Kind, PartKind, Span};
use rustc_hash::FxHashMap;

use super::EditedFile;

/// A definition, and its file.
type Defined<'a> = (&'a Source, &'a Definition);

impl EditedFile {
    /// The definitions that count in a namespace.
    fn visible(&self, own: u32) -> FxHashMap<&str, Defined<'_>> {
        let mut all = FxHashMap::default();
        for namespace in [own].into_iter().chain(self.vm.imported_by(own)).rev() {
            for file in self.files.iter().filter(|it| it.file.namespace == namespace) {
                let seen = file.definitions().filter(|(_, it)| namespace == own || !it.private);
                all.extend(seen.map(|(_, it)| (it.name.text.as_str(), (&file.file.source, it))));
            }
        }
        all
    }

    /// Each use and each binding of a name outside the library, with its declaration.
    pub fn references(&self) -> Vec<(Location, Location)> {
        let (mut found, mut visible) = (Vec::new(), FxHashMap::default());
        for studied in self.files.iter().filter(|it| !it.file.is_library()) {
            let file = &studied.file;
            let globals =
                visible.entry(file.namespace).or_insert_with(|| self.visible(file.namespace));
            let global = |place: &Location| {
                globals.get(&*place.text()).map(|(source, it)| source.at(it.name.span.range()))
            };
            let defined = studied.definitions().map(|(_, it)| studied.at(it.name.span));
            let named = file.mentions().chain(defined);
            found.extend(named.filter_map(|place| Some((place.clone(), global(&place)?))));
            found.extend(file.locals());
            // In what could not be read, a name that is no global is taken to be its first use.
            for span in self.gaps.iter().filter(|it| it.source().is_same_file(&file.source)) {
                let mut first = FxHashMap::default();
                for place in names_in(span) {
                    let local = first.entry(place.text().into_owned()).or_insert(place.clone());
                    found.push((place.clone(), global(&place).unwrap_or(local.clone())));
                }
            }
        }
        found
    }

    /// How the global with this name is called, and the comment on it.
    pub fn explanation(&self, name: &str) -> Option<(String, String)> {
        let explain = |&(source, definition): &Defined| {
            let end = definition.parameters.last().map_or(definition.name.span, |last| last.span);
            let line = source.line_of(definition.name.span.start as usize);
            let above = (1..line).rev().filter_map(|line| source.line_span(line));
            let comment = |line| Some(source.at(line).text().strip_prefix("--")?.trim().to_owned());
            let mut comment = Vec::from_iter(above.map_while(comment));
            comment.reverse();
            (source.at(definition.name.span.to(end).range()).text().into_owned(), comment.join(" "))
        };
        let built_in = || Primitive::named(name).map(|it| (it.call().into(), it.meaning().into()));
        self.visible(self.namespace()).get(name).map(explain).or_else(built_in)
    }

    /// Whether a declaration is that of a definition.
    pub fn is_global(&self, place: &Location) -> bool {
        let files = self.files.iter().filter(|it| it.file.source.is_same_file(place.source()));
        files.flat_map(|it| it.definitions()).any(|(_, it)| it.name.span.range() == place.span())
    }

    /// Those of this file.
    pub fn items(&self) -> impl Iterator<Item = &Item> {
        let own = self.files.iter().find(|it| it.file.source.is_same_file(&self.source));
        own.into_iter().flat_map(|it| &it.items)
    }

    /// This file's definitions: the name, all of it, and whether it is a function.
    pub fn definitions(&self) -> Vec<(Span, Span, bool)> {
        let definitions = self.items().filter_map(|item| match &item.kind {
            ItemKind::Definition(it) => Some((it.name.span, item.span, !it.parameters.is_empty())),
            _ => None,
        });
        definitions.collect()
    }

    /// A rule that is an item in braces gives its name to a field. If one of these `uses` is such an
    /// item, this gives the places that mention that field, or why it cannot be called `new`.
    pub fn tags_after(&self, uses: &[Location], new: &str) -> Result<Vec<Location>, String> {
        let Some(name) = uses.first().map(Location::text) else { return Ok(Vec::new()) };
        let (mut is_item, mut tags, mut strings, mut taken) = (false, Vec::new(), Vec::new(), None);
        for file in self.files.iter().filter(|it| !it.file.is_library()) {
            let is_use = |span: Span| {
                uses.iter().any(|it| {
                    it.span() == span.range() && it.source().is_same_file(&file.file.source)
                })
            };
            for (_, expression) in file.expressions() {
                let mut spans = tags_in(expression);
                is_item |= spans.iter().any(|span| is_use(*span));
                taken = taken.or(spans.iter().map(|it| file.at(*it)).find(|it| it.text() == new));
                if matches!(&expression.kind, Kind::Text(text) if *text == name.as_bytes()) {
                    strings.push(file.at(inside_quotes(expression.span)));
                }
                spans.retain(|span| !is_use(*span) && file.at(*span).text() == name);
                // Any other item of a rule is a use of something else.
                let is_other = |span: &Span| {
                    let mut places = file.file.mentions().chain(file.file.locals().map(|it| it.0));
                    places.any(|place| place.span() == span.range())
                };
                tags.extend(spans.into_iter().filter(|it| !is_other(it)).map(|it| file.at(it)));
            }
        }
        match (strings.iter().find(|it| !tags.contains(it)), taken.filter(|_| new != name)) {
            _ if !is_item => Ok(Vec::new()),
            (Some(string), _) => Err(format!("the string at {string} may or may not be its tag")),
            (_, Some(other)) => Err(format!("there is a field `{new}` already, at {other}")),
            _ => Ok(tags),
        }
    }
}

fn names_in(place: &Location) -> impl Iterator<Item = Location> {
    let start = place.span().start;
    navel_syntax::tokens(&place.text()).into_iter().filter_map(move |(token, span)| {
        let mark = usize::from(token == Token::Binder);
        matches!(token, Token::Name | Token::Binder)
            .then(|| place.source().at(start + span.start + mark..start + span.end))
    })
}

fn inside_quotes(span: Span) -> Span {
    Span { start: span.start + 1, end: span.end - 1 }
}

/// Where an expression itself names fields.
fn tags_in(expression: &Expr) -> Vec<Span> {
    match &expression.kind {
        Kind::Field(tag, _) | Kind::Select(_, tag, _) => vec![tag.span],
        Kind::Rule(rule) => {
            let parts = rule.all_parts().into_iter();
            parts.filter(|it| matches!(it.kind, PartKind::Name(_))).map(|it| it.span).collect()
        }
        Kind::Apply(function, arguments) => match (&function.kind, &arguments[..]) {
            (Kind::Name(name), [Expr { kind: Kind::Text(_), span }, ..])
                if ["fields", "tagged", "field"].contains(&name.as_str()) =>
            {
                vec![inside_quotes(*span)]
            }
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}
