//! Inference rules as a LaTeX document. No character of a user's text is ever a command there.

use navel_core::{Diagnostic, Failure};

use super::{Inference, Piece, Section, Text, sections, symbols};
use crate::tools::Package;
use crate::tools::lint::patient_builder;

/// In characters. Premises that are longer together go on several lines.
const LONGEST_LINE: usize = 70;

const PREAMBLE: &str = r"\documentclass{article}
\usepackage{amsmath,amssymb,graphicx}
\usepackage[margin=2cm]{geometry}
% \navelrule{name}{premises}{conclusion}, made smaller if it is wider than the page.
\newsavebox{\navelbox}
\newcommand{\navelrule}[3]{%
  \sbox{\navelbox}{$\dfrac{\begin{array}{@{}c@{}}#2\end{array}}{#3}\;{\scriptstyle #1}$}%
  \ifdim\wd\navelbox>\linewidth\resizebox{\linewidth}{!}{\usebox{\navelbox}}\else\usebox{\navelbox}\fi
  \hskip 2.5em plus 1fil\ignorespaces}
\newenvironment{navelrules}{\begin{center}\lineskip=3ex\lineskiplimit=3ex}{\end{center}}
\begin{document}
";

pub fn latex(package: Package) -> Result<String, Failure> {
    let mut plugin = patient_builder().unpack(package)?;
    let sections = sections(&mut plugin)?;
    let name = &plugin.package.manifest.name;
    if sections.is_empty() {
        let none = Diagnostic::error(format!("`{name}` has no inference rules to write"));
        let help = "they come from a `calculus`, or from the function that `reduce` is given";
        return Err(Failure::unusable(none.with_help(help)));
    }
    let body = String::from_iter(sections.iter().map(section));
    Ok(format!("{PREAMBLE}\\section*{{${}$}}\n{body}\\end{{document}}\n", literal(name)))
}

fn section(Section { heading, remark, rules }: &Section) -> String {
    let rules = String::from_iter(rules.iter().map(inference));
    let rules = if rules.is_empty() {
        rules
    } else {
        format!("\\begin{{navelrules}}\n{rules}\\end{{navelrules}}\n")
    };
    format!("\n\\medskip\\noindent\\fbox{{${}$}} {remark}\\nopagebreak\n{rules}", text(heading))
}

fn inference(Inference { name, premises, conclusion }: &Inference) -> String {
    let (mut lines, mut used) = (String::new(), 0);
    for premise in premises {
        let width = premise.iter().map(|piece| match piece {
            Piece::Literal(text) | Piece::Variable { stem: text, .. } => text.chars().count(),
        });
        let width = width.sum::<usize>();
        if used > 0 {
            lines += if used + width > LONGEST_LINE { " \\\\{} " } else { " \\qquad " };
        }
        used = if used + width > LONGEST_LINE { width } else { used + width };
        lines += &text(premise);
    }
    format!("\\navelrule{{{}}}\n  {{{lines}}}\n  {{{}}}\n", literal(name), text(conclusion))
}

fn text(text: &Text) -> String {
    let piece = |piece: &Piece| match piece {
        Piece::Literal(text) => literal(text),
        Piece::Variable { stem, index, primes } => {
            let stem = match stem.len() {
                1 if stem.chars().all(|it| it.is_ascii_alphabetic()) => stem.clone(),
                _ => in_font("textit", stem),
            };
            let index = if index.is_empty() { String::new() } else { format!("_{{{index}}}") };
            format!("{{{stem}{index}{}}}", "'".repeat(*primes))
        }
    };
    text.iter().map(piece).collect()
}

fn literal(text: &str) -> String {
    in_font("texttt", text)
}

/// For math mode: runs of ASCII in a font, and the other characters as symbols.
fn in_font(font: &str, text: &str) -> String {
    let characters = Vec::from_iter(text.chars());
    let is_plain = |it: &char| it.is_ascii_graphic();
    let ascii = |&it: &char| match it {
        '_' if font != "texttt" => "\\_".into(),
        '#' | '$' | '%' | '&' | '_' | '{' | '}' | '~' | '^' | '\\' | '`' => {
            format!("\\symbol{{{}}}", it as u8)
        }
        _ => it.to_string(),
    };
    let run = |run: &[char]| match (run[0], symbols::command(run[0])) {
        (' ', _) => "\\;".into(),
        (first, _) if is_plain(&first) => {
            format!("\\{font}{{{}}}", String::from_iter(run.iter().map(ascii)))
        }
        (_, Some(command)) => format!("{{{command}}}"),
        (other, None) => format!("\\fbox{{\\tiny U+{:04X}}}", other as u32),
    };
    characters.chunk_by(|a, b| is_plain(a) && is_plain(b)).map(run).collect()
}
