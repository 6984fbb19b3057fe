//! The pages, in a real browser: `cargo test -p navel-tests --test browser`.

use navel_tests::Sandbox;
use navel_tests::browser::Browser;
use navel_tests::workbench::Workbench;
use serde_json::json;

fn sandbox() -> Sandbox {
    Sandbox::new(env!("CARGO_BIN_EXE_navel-under-test"))
}

/// The page, once it has run its first program.
fn play(sandbox: &Sandbox, language: &[&str]) -> (Browser, Workbench) {
    let workbench = Workbench::start(sandbox, language);
    let mut page = Browser::open(sandbox, &workbench.address);
    page.expect("$('#printed').textContent && $('#tree g')");
    (page, workbench)
}

fn choose_view(page: &mut Browser, view: &str) {
    page.value(&format!("$('[aria-controls={view}-view]').click()"));
}

fn choose_language(page: &mut Browser, name: &str) {
    page.value(&format!("$('#language').value = '{name}', $('#language').onchange()"));
    page.expect(&format!("document.title.startsWith('{name} ')"));
}

#[test]
fn an_edit_on_either_side_shows_its_result_or_its_error() {
    let sandbox = sandbox();
    let (mut page, _workbench) = play(&sandbox, &["tiny"]);
    page.edit("#program", "", "é := 20; say é + 22");
    page.expect_text("#program-messages", "expected `:=`");
    page.expect("$('#trial .faults .error')?.textContent === 'é'");
    page.edit("#definition", "'output'", "'output' expression | 'say'");
    page.expect_text("#program-messages, #definition-messages", "no arm");
    page.edit("#program", "say", "output");
    page.expect("$('#printed').textContent === '42\\n' && !$('#program-messages button')");
    page.expect("$('#trial .keyword')?.textContent === 'output' && $('#left .function')");
    page.edit("#definition", "def atom", "def (atom");
    page.expect_text("#definition-messages", "syntax.nv:16:5");
    page.expect("$('#printed.stale') && $('#files .faulty')");
}

#[test]
fn the_page_outlives_a_looping_program_and_a_looping_definition() {
    let sandbox = sandbox();
    let (mut page, _workbench) = play(&sandbox, &["tiny"]);
    page.edit("#program", "", "while true do a := 1");
    page.expect_text("main", "may be looping");
    page.edit("#program", "", "output 7");
    page.expect("$('#printed').textContent === '7\\n'");
    page.edit("#definition", "{(commands)}", "let grow all = grow (pair all all) in grow ()");
    page.expect("$('#printed.stale') && $('.messages .error')");
    page.value("$('#revert').click()");
    page.expect("!$('#printed.stale') && !$('.messages .error') && !$('#files .changed')");
}

#[test]
fn every_view_is_filled_and_linked_to_the_program() {
    let sandbox = sandbox();
    let (mut page, _workbench) = play(&sandbox, &[]);
    choose_language(&mut page, "stlc");
    page.edit("#program", "", "if true then 1 else 2");
    page.expect("[...document.querySelectorAll('#tree .token')].at(-1)?.textContent === '2'");
    page.value("[...document.querySelectorAll('#tree .token')].at(-1).focus()");
    page.expect("$('#trial .marked')?.textContent === '2'");
    choose_view(&mut page, "steps");
    page.expect_text("#proof", "T-If");
    choose_view(&mut page, "diagrams");
    page.expect("$('#diagrams-view > div')?.shadowRoot.querySelector('svg .terminal')");
    choose_view(&mut page, "generated");
    page.expect("$('#generated button')");
    page.value("$('#generated button').click()");
    page.expect("$('#program').value.trim() === $('#generated button').textContent");
}

#[test]
fn work_survives_a_reload_and_is_saved_only_over_what_it_started_from() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    let original = sandbox.read("calc/syntax.nv").unwrap();
    let (mut page, workbench) = play(&sandbox, &["calc"]);
    page.edit("#definition", "The grammar", "Mine");
    page.edit("#program", "", "print 6 * 9");
    page.visit(&workbench.address);
    page.expect("$('#definition').value.includes('Mine') && $('#printed').textContent === '54\\n'");
    assert_eq!(sandbox.read("calc/syntax.nv").unwrap(), original);

    page.press("Ctrl-s");
    page.expect_text("#notice", "Saved syntax.nv");
    assert_eq!(sandbox.read("calc/syntax.nv").unwrap(), original.replace("The grammar", "Mine"));

    page.edit("#definition", "Mine", "Mine again");
    sandbox.write("calc/syntax.nv", &original);
    page.visit(&workbench.address);
    page.expect("$('#files .changed')");
    page.press("Ctrl-s");
    page.expect_text("#notice", "has changed on disk");
    assert_eq!(sandbox.read("calc/syntax.nv").unwrap(), original);
    page.expect("$('#definition').value.includes('Mine again')");
}

#[test]
fn each_text_has_its_own_undo() {
    let sandbox = sandbox();
    let (mut page, _workbench) = play(&sandbox, &["tiny"]);
    page.edit("#definition", "The syntax", "Mine");
    page.value("$('#revert').click(), $('#files').children[1].click(), $('#definition').focus()");
    let semantics = page.value("$('#definition').value");
    page.press("Ctrl-z");
    assert_eq!(page.value("$('#definition').value"), semantics);
    page.value("$('#files').children[0].click()");
    for (key, start) in [("Ctrl-z", "Mine"), ("Ctrl-z", "The syntax"), ("Ctrl-y", "Mine")] {
        page.press(key);
        page.expect(&format!("$('#definition').value.startsWith('-- {start}')"));
    }
}

#[test]
fn the_files_follow_the_disk_and_other_tabs_but_no_edit_is_dropped() {
    let sandbox = sandbox();
    sandbox.navel(&["new", "calc"]).success();
    let (mut page, workbench) = play(&sandbox, &["calc"]);
    sandbox.write("calc/extra.nv", "-- New.");
    page.expect_text("#files", "extra.nv");
    page.value("$('#files').children[2].click()");
    page.edit("#definition", "New", "Mine");
    sandbox.shell("rm calc/extra.nv; echo 'name =' > calc/language.toml").success();
    page.visit(&workbench.address);
    page.expect("$('#definition').value === '-- Mine.' && $('#files .conflict')");
    page.expect_text("#definition-messages", "language.toml");

    page.value("void (window.other = open(location.href))");
    page.expect("other.document.querySelector('#definition')?.value === '-- Mine.'");
    page.edit("#definition", "Mine", "Ours");
    page.expect("other.document.querySelector('#definition').value === '-- Ours.'");
}

#[test]
fn markup_stays_text_in_every_view() {
    let (sandbox, markup) = (sandbox(), "<img src=x>");
    let definition = format!(
        "def program = {{\"{markup}\"}};
         def run tree = rule tree of {{\"{markup}\"}} -> (print hd tree; error hd tree hd tree);"
    );
    let name = format!("{markup}.nv");
    let workbench = Workbench::start(sandbox.write(&name, definition), &[&name]);
    let mut page = Browser::open(&sandbox, &workbench.address);
    page.expect_text("#files", markup);
    page.edit("#program", "", markup);
    for place in ["#printed", "#program-messages", "#tree", "#language"] {
        page.expect_text(place, markup);
    }
    for view in ["steps", "generated"] {
        choose_view(&mut page, view);
        page.expect_text(&format!("#{view}-view"), markup);
    }
    choose_view(&mut page, "diagrams");
    let diagrams = "$('#diagrams-view > div')?.shadowRoot";
    page.expect(&format!("{diagrams}.textContent.includes('{markup}')"));
    assert_eq!(page.value(&format!("$('img') ?? {diagrams}.querySelector('img')")), json!(null));
}

#[test]
fn the_keyboard_reaches_everything() {
    let sandbox = sandbox();
    let (mut page, _workbench) = play(&sandbox, &["tiny"]);
    let mut stops = Vec::new();
    for _ in 0..12 {
        page.press("Tab");
        stops.push(page.value("document.activeElement.id || document.activeElement.textContent"));
    }
    let expected = "language syntax.nv format revert download definition examples program \
                    printed input Tree program";
    assert_eq!(stops, Vec::from_iter(expected.split(' ')));
    ["ArrowDown", "ArrowRight"].into_iter().for_each(|key| page.press(key));
    page.expect("$('#trial .marked')?.textContent === 'b := 1'");
    page.value("$('#views button').focus()");
    ["ArrowRight", "ArrowRight"].into_iter().for_each(|key| page.press(key));
    page.expect_text("#count", "Step 1 of");
    ["Tab", "ArrowRight"].into_iter().for_each(|key| page.press(key));
    page.expect_text("#count", "Step 2 of");
}

#[test]
fn the_saved_pages_open_at_their_start() {
    let sandbox = sandbox();
    let address = |name| format!("file://{}", sandbox.path(name).display());
    sandbox.write("p", "a := 1 + 2 ".repeat(40)).write("q", "if true then 1 else 2");
    sandbox.shell("navel parse tiny p --format html > tree.html").success();
    sandbox.navel(&["run", "--trace-out", "trace.html", "tiny", "p"]).success();
    sandbox.navel(&["explore", "stlc", "q", "--out", "graph.html"]).success();
    let mut page = Browser::open(&sandbox, &address("tree.html"));
    let root = page.value("$('#tree g').getBoundingClientRect().toJSON()");
    assert!(root["left"].as_f64() > Some(0.0) && root["right"].as_f64() < Some(1366.0), "{root}");
    page.visit(&address("trace.html"));
    page.press("ArrowRight");
    page.expect("$('#source mark').textContent === '1 + 2'");
    page.visit(&address("graph.html"));
    page.expect_text("#path", "if true");
}
