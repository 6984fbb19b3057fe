//! Explains Navel's biggest surprise: application binds more loosely than any operator.

use std::ops::Range;

use navel_core::Source;

use crate::ast::{Expr, Kind, Span};

const LONGEST: usize = 70;

/// If the fault at `span` is in an application such as `f x + g y`, how that was bracketed.
pub fn bracketing(source: &Source, span: Range<usize>) -> Option<String> {
    let span = Span::from(span);
    let items = crate::parse(source).ok()?;
    let body = items.iter().find(|item| item.span.contains(span))?.body()?;
    let written = |expression: &Expr| source.at(expression.span.range()).text().into_owned();
    let (application, parts) = body.descendants().find_map(|expression| {
        let parts = expression.children();
        let suspect = matches!(expression.kind, Kind::Apply(..))
            && is_misleading(&parts)
            && (expression.span == span || parts.iter().any(|part| operates_at(part, span)));
        suspect.then_some((expression, parts))
    })?;
    let parts = parts.iter().map(|part| match written(part) {
        text if is_operation(part) => format!("({text})"),
        text => text,
    });
    let (written, read) = (written(application), parts.collect::<Vec<_>>().join(" "));
    (written.len() <= LONGEST && !written.contains('\n'))
        .then(|| format!("application binds loosest, so `{written}` means `{read}`"))
}

/// Whether an operator stands where it looks as if it took a whole call as an operand. A list is
/// the last argument often enough to surprise no one.
fn is_misleading(parts: &[&Expr]) -> bool {
    parts.iter().enumerate().any(|(index, part)| match part.kind {
        Kind::Binary(..) => true,
        Kind::Prefix(..) => index == 0,
        Kind::Pairs(_, Some(_)) => index + 1 < parts.len(),
        _ => false,
    })
}

fn is_operation(expression: &Expr) -> bool {
    matches!(expression.kind, Kind::Binary(..) | Kind::Pairs(..) | Kind::Prefix(..))
}

/// Whether `span` is one of the operations or operands of `expression` that no brackets enclose.
fn operates_at(expression: &Expr, span: Span) -> bool {
    let mut pending = vec![expression];
    while let Some(next) = pending.pop().filter(|_| is_operation(expression)) {
        if next.span == span {
            return true;
        }
        if is_operation(next) {
            pending.extend(next.children());
        }
    }
    false
}
