//! What the command line and the editor server are made from. It may change in any release.

mod corpus;
mod coverage;
mod edited;
mod equations;
mod explore;
mod falsify;
mod generate;
mod graft;
mod highlight;
mod lint;
mod mutate;
mod outcomes;
mod pages;
mod profile;
mod repair;
mod select;
mod session;
mod shrink;
mod study;
mod typeset;

pub use coverage::{Coverage, reached, reached_places};
pub use edited::{EditedFile, stretches};
pub use explore::{Explorer, Tally};
pub use falsify::{Counts, Falsifier, Verdict};
pub use generate::Programs;
pub use highlight::{Lexicon, Style, Styles, navel_styles};
pub use lint::lint;
pub use outcomes::{Bounds, Ending, Graph, Kind, Node, outcomes};
pub use pages::{Recording, STYLE, VIEWS, grammar_page, graph_page, tree_data, tree_page};
pub use select::Selection;
pub use session::Session;
pub use shrink::shrink;
pub use typeset::latex;

pub use crate::folder::{Folder, MANIFEST};
pub use crate::manifest::Manifest;
pub use crate::package::Package;
