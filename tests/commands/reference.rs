//! The documents name everything that there is, and the pretty printer keeps real code intact.

use navel_compiler::Primitive;
use navel_core::{MemoryHost, Source};
use navel_tests::{files_under, root};
use navel_vm::{File, Job, Loading, NoFiles, Vm};

fn page(name: &str) -> String {
    std::fs::read_to_string(root().join("book/src").join(name)).unwrap()
}

#[test]
fn every_public_name_is_in_the_book_and_has_a_line_for_the_editor() {
    let (mut vm, book) =
        (Vm::default(), ["library.md", "small-step.md", "judgments.md"].map(page).concat());
    let imports = Source::new(
        "p",
        "import \"control\"; import \"exploring\"; import \"judgments\"; import \"os\"; import \"reduction\";",
    );
    vm.load(&imports, Loading::new(&mut NoFiles), &mut Job::new(&mut MemoryHost::default()))
        .unwrap();
    let library: String =
        navel_vm::PRELUDE.iter().chain(navel_vm::MODULES).map(|(_, text)| *text).collect();
    for name in vm.visible_names(File::MAIN) {
        assert!(
            book.contains(&format!("`{name} ")) || book.contains(&format!("`{name}`")),
            "the book lacks `{name}`"
        );
        assert!(
            library.contains(&format!("\ndef {name} ")) || Primitive::named(&name).is_some(),
            "nothing describes `{name}`"
        );
    }
}

#[test]
fn every_page_is_listed_and_every_link_leads_somewhere() {
    let (folder, summary) = (root().join("book/src"), page("SUMMARY.md"));
    for path in files_under(&folder, ".md").into_iter().chain([root().join("README.md")]) {
        let name =
            path.strip_prefix(&folder).unwrap_or("SUMMARY.md".as_ref()).display().to_string();
        assert!(
            name == "SUMMARY.md" || summary.contains(&format!("({name})")),
            "{name} is not listed"
        );
        let text = std::fs::read_to_string(&path).unwrap();
        let prose: String =
            text.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect();
        let includes =
            text.split("{{#include ").skip(1).map(|rest| rest.split([':', '}']).next().unwrap());
        for link in prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .chain(includes)
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = std::fs::read(if file.is_empty() {
                path.clone()
            } else {
                path.with_file_name(file)
            });
            let target = String::from_utf8_lossy(
                &target.unwrap_or_else(|_| panic!("{name} links to {link}")),
            )
            .to_lowercase();
            let slug = |heading: &str| {
                heading.trim_start_matches(['#', ' ']).replace(' ', "-").replace(['`', ','], "")
            };
            assert!(
                anchor.is_empty()
                    || target.lines().any(|line| line.starts_with('#') && slug(line) == anchor),
                "{name} links to {link}"
            );
        }
    }
}

#[test]
fn our_own_navel_survives_the_printer_and_has_short_lines() {
    let tokens = |text: &str| -> Vec<_> {
        navel_syntax::tokens(text)
            .into_iter()
            .map(|(token, _)| token)
            .filter(|token| *token != navel_syntax::Token::Comment)
            .collect()
    };
    for path in ["languages", "crates", "examples"]
        .into_iter()
        .flat_map(|folder| files_under(&root().join(folder), ".nv"))
    {
        let text = std::fs::read_to_string(&path).unwrap();
        let printed: String = navel_syntax::parse(&Source::new("p", text.as_str()))
            .unwrap()
            .iter()
            .map(navel_syntax::print_item)
            .collect();
        assert_eq!(tokens(&text), tokens(&printed), "{}", path.display());
        assert_eq!(
            text.lines().find(|line| line.chars().count() > 100),
            None,
            "{}",
            path.display()
        );
    }
}
