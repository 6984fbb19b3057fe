//! Inference rules as part of a page.

use super::escape;
use crate::tools::typeset::{Inference, Piece, Section, Text};

fn text(text: &Text) -> String {
    let piece = |piece: &Piece| match piece {
        Piece::Literal(literal) => escape(literal),
        Piece::Variable { stem, index, primes } => {
            let index =
                if index.is_empty() { String::new() } else { format!("<sub>{index}</sub>") };
            format!("<var>{}{index}{}</var>", escape(stem), "′".repeat(*primes))
        }
    };
    text.iter().map(piece).collect()
}

fn inference(Inference { name, premises, conclusion }: &Inference) -> String {
    let premises =
        String::from_iter(premises.iter().map(|it| format!("<span>{}</span>", text(it))));
    format!(
        "<div class=\"inference\"><div class=\"premises\">{premises}</div>\
         <div class=\"conclusion\">{}</div><span class=\"name\">{}</span></div>\n",
        text(conclusion),
        escape(name)
    )
}

pub fn section(Section { heading, remark, rules }: &Section) -> String {
    let remark =
        if remark.is_empty() { String::new() } else { format!("<p>{}</p>", escape(remark)) };
    let rules = String::from_iter(rules.iter().map(inference));
    let rules = if rules.is_empty() {
        rules
    } else {
        format!("<div class=\"scroll rules\">\n{rules}</div>")
    };
    format!("<section><h2>{}</h2>{remark}{rules}</section>\n", text(heading))
}
