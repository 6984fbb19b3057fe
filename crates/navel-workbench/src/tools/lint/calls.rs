//! Calls that do nothing, because they have too few arguments.

use navel_core::Diagnostic;
use navel_syntax::ast::{Expr, Kind};
use navel_vm::Vm;

use crate::tools::study::Studied;

/// A list that ends in `:` takes in the argument after it, and a step of a sequence that is left
/// short of an argument is a function that nothing calls.
pub fn unfinished(vm: &Vm, files: &[Studied]) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for file in files {
        let shortfall = |call: &Expr| {
            let Kind::Apply(function, arguments) = &call.kind else { return None };
            let place = file.at(function.span);
            let is_global = file.file.mentions().any(|mention| mention == place);
            let arity = vm
                .arity(file.file.namespace, &place.text())
                .filter(|arity| *arity > arguments.len() && is_global)?;
            let message = format!(
                "`{}` takes {arity} arguments, and does nothing with {}",
                place.text(),
                arguments.len()
            );
            Some(Diagnostic::warning(message).at(file.at(call.span)))
        };
        let swallows = |argument: &Expr| matches!(&argument.kind, Kind::Pairs(heads, Some(tail)) if heads.last().is_some_and(|last| tail.span.start > last.span.end + 1));
        for (_, expression) in file.expressions() {
            match &expression.kind {
                Kind::Apply(_, arguments) if arguments.iter().any(swallows) => {
                    found.extend(shortfall(expression).map(|short| {
                        short.with_help("put brackets around a list that ends in `:`")
                    }));
                }
                Kind::Apply(function, arguments) if is_as_in_c(function, arguments) => {
                    found.extend(shortfall(expression).map(|short| {
                        short.with_help("a call is `f a b`, and `(a, b)` is one list")
                    }));
                }
                Kind::Sequence(steps) => {
                    found.extend(steps[..steps.len() - 1].iter().filter_map(shortfall))
                }
                _ => {}
            }
        }
    }
    found
}

/// Whether a call is written `f(a, b)`.
fn is_as_in_c(function: &Expr, arguments: &[Expr]) -> bool {
    matches!(arguments, [Expr { kind: Kind::List(_), span }] if span.start == function.span.end)
}
