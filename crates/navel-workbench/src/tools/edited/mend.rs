//! Makes a file that is being typed loadable, with all that is sound in it at the same place.

use std::ops::Range;

use navel_core::{Location, Source};
use navel_syntax::Token;

/// The stretches of a file that each start with an item at the start of a line.
pub fn stretches(source: &Source) -> Vec<Range<usize>> {
    let (bytes, mut starts) = (source.bytes(), vec![0]);
    let lines = bytes.iter().enumerate().filter(|(_, byte)| **byte == b'\n').map(|(at, _)| at + 1);
    let starts_item = |at: &usize| {
        ["def ", "private ", "import ", "include "]
            .iter()
            .any(|it| bytes[*at..].starts_with(it.as_bytes()))
    };
    starts.extend(lines.filter(starts_item).chain([bytes.len()]));
    starts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// The file of an error with blanks for what is wrong, and where those are. A definition keeps its
/// name, and its parameters if it can.
pub fn without(error: &Location) -> Option<(Source, Vec<Range<usize>>)> {
    let source = error.source();
    let is_sound = |source: &Source, span: &Range<usize>| {
        navel_syntax::parse_parts(source, std::slice::from_ref(span)).is_ok()
    };
    let mut faulty = stretches(source);
    match navel_syntax::parse(source) {
        Ok(_) => faulty.retain(|span| span.contains(&error.span().start)),
        Err(_) => faulty.retain(|span| !is_sound(source, span)),
    }
    let mut bytes = source.bytes().to_vec();
    for span in &faulty {
        let text = str::from_utf8(&source.bytes()[span.clone()]).ok()?;
        let tokens = navel_syntax::tokens(text);
        let name =
            tokens.iter().position(|it| it.0 == Token::Def).and_then(|it| tokens.get(it + 1));
        let head = tokens.iter().find(|it| it.0 == Token::Equal).map(|it| it.1.start);
        let stub = |kept: usize| {
            let blank = |byte| if byte == b'\n' { byte } else { b' ' };
            let mut stub =
                Vec::from_iter(text[..kept].bytes().chain(text[kept..].bytes().map(blank)));
            stub.get_mut(kept..kept + 3)?.copy_from_slice(b"=0;");
            is_sound(&Source::new("", stub.clone()), &(0..stub.len())).then_some(stub)
        };
        let stub = head.and_then(stub).or_else(|| stub(name?.1.end));
        bytes[span.clone()].copy_from_slice(&stub.unwrap_or(vec![b' '; span.len()]));
    }
    let mended = Source::new(source.name(), bytes).with_path(source.path().map(Into::into));
    (mended.bytes() != source.bytes()).then_some((mended, faulty))
}
