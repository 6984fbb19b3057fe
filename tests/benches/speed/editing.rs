//! How long `navel play` takes from a key to the output that it leads to.

use navel_tests::Sandbox;
use navel_tests::browser::Browser;
use navel_tests::workbench::Workbench;

use crate::measure::best_of;

const EDITS: usize = 21;
const TARGET: f64 = 100.0;

/// Gives the milliseconds from the next edit to the first frame that has other output.
const STOPWATCH: &str = "void (window.lap = new Promise((done) => addEventListener('beforeinput', (edit) =>
    new MutationObserver(() => requestAnimationFrame(() => done(performance.now() - edit.timeStamp)))
      .observe($('#printed'), { childList: true }), { once: true })))";

/// Prints the median, beside the same run from a shell, and says whether it has missed its target.
pub fn row(sandbox: &Sandbox) -> Option<bool> {
    if !Browser::is_installed(sandbox) {
        eprintln!("The row for `play` needs the Debian package `chromium`.");
        return None;
    }
    let workbench = Workbench::start(sandbox, &["tiny"]);
    let mut page = Browser::open(sandbox, &workbench.address);
    page.expect_text("#printed", "34");
    sandbox.write("played", page.value("$('#program').value").as_str()?);
    page.value("$('#files').children[1].click()");
    page.edit("#definition", "print value", "print 0 + value");
    let mut lap = |edit: usize| {
        page.expect(&format!("$('#printed').textContent.startsWith('{edit}\\n')"));
        page.value(STOPWATCH);
        page.edit("#definition", &format!("print {edit}"), &format!("print {}", edit + 1));
        page.value("window.lap").as_f64().expect("a time")
    };
    let mut times = Vec::from_iter((0..EDITS).map(&mut lap));
    times.sort_by(f64::total_cmp);
    let (median, [run, _]) = (times[EDITS / 2], best_of(10, sandbox, ["navel run tiny played"; 2]));
    let (run, missed) = (run.seconds * 1000.0, if median > TARGET { ", missed" } else { "" });
    println!(
        "| play, an edit to tiny | {median:.0} ms | navel run {run:.0} ms | {:.2}× | | {TARGET} ms{missed} |",
        median / run
    );
    Some(median > TARGET)
}
