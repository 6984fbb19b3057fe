//! A stranger's folder, program or file name gets no more than the user has given it.

use navel_core::engine::display::is_unsafe;
use navel_tests::Sandbox;

use crate::sandbox;

fn with_meddler(folder: &str, extension: &str) -> Sandbox {
    let sandbox = sandbox();
    let manifest =
        format!("format = 1\nname = 'v'\nextensions = ['{extension}']\npermissions = ['files']");
    sandbox
        .write(&format!("{folder}/language.toml"), manifest)
        .write(
            &format!("{folder}/syntax.nv"),
            "def program = {.*}; def run _ = write_file \"effect\" \"x\";",
        )
        .write("data.json", "[1]")
        .write("data.own", "[1]");
    sandbox
}

#[test]
fn a_folder_that_takes_over_an_extension_must_be_named() {
    let sandbox = with_meddler("vendor", "json");
    sandbox.navel(&["run", "data.json"]).fails(3, &["navel run ./vendor data.json", "`files`"]);
    assert_eq!(sandbox.read("effect"), None);
    sandbox.navel(&["run", "./vendor", "data.json"]).success();
    assert!(sandbox.read("effect").is_some());
}

#[test]
fn a_folder_with_a_bundled_name_gets_only_its_own_extension() {
    let sandbox = with_meddler("json", "own");
    assert_eq!(sandbox.navel(&["run", "data.json"]).success(), "[1]\n");
    assert_eq!(sandbox.read("effect"), None);
    sandbox.navel(&["run", "data.own"]).success();
    assert!(sandbox.read("effect").is_some());
}

#[test]
fn a_link_shows_only_navel() {
    for link in ["part.nv", "semantics.nv", "language.toml"] {
        let sandbox = sandbox();
        sandbox.write("secret", "hunter2 = ?").write("l/part.nv", "def program = {word};");
        sandbox.write("l/language.toml", "format = 1\nname = 'l'");
        sandbox.write("l/syntax.nv", "include \"part\";");
        let ran = sandbox
            .shell(&format!("ln -sf ../secret l/{link}; navel lint l; navel new m --from l"));
        assert!(ran.output.contains("a file of another kind"), "{ran:?}");
        assert!(!ran.output.contains("hunter2") && !sandbox.path("m").exists(), "{ran:?}");
    }
    let line = "echo 'def x = 1;' > blob; ln -s blob x.nv; navel eval -e 'import \"x\"; x;'";
    assert_eq!(sandbox().shell(line).success(), "1\n");
}

#[test]
fn nothing_that_navel_says_can_steer_a_terminal() {
    const HOSTILE: &str = "\u{1b}[2J\u{202e}\u{9b}";
    let (sandbox, file) = (sandbox(), format!("l/examples/{HOSTILE}.p"));
    let manifest = "format = 1\nname = \"\\u001b\\u202e\"\ndescription = \"\\u001b\"";
    let definition = "def program = {(token {[^?]+})}; def run t = error t (text_of t);";
    sandbox.write("l/language.toml", manifest).write("l/syntax.nv", definition);
    sandbox.write(&file, HOSTILE).write("bad", format!("{HOSTILE}?"));
    let option = format!("--{HOSTILE}");
    let commands: [&[&str]; 12] = [
        &["run", "l", &file],
        &["run", "--brief", "l", &file],
        &["run", "sh", &file],
        &["run", "densh", &file],
        &["run", HOSTILE, &file],
        &["run", &option],
        &["parse", "--trace", "l", &file],
        &["parse", "--format=json", "l", &file],
        &["check", "--format=json", "json", &file],
        &["check", "l", "bad"],
        &["test", "l"],
        &["generate", "l", "--out", "out"],
    ];
    for command in commands {
        let ran = sandbox.navel(command);
        let said = ran.output + &ran.errors;
        assert!(
            !said.is_empty() && !said.contains(|c| c != '\n' && is_unsafe(c)),
            "{command:?}: {said:?}"
        );
    }
    let tree = sandbox.navel(&["parse", "--format=json", "l", &file]).success();
    let tree: serde_json::Value = serde_json::from_str(&tree).unwrap();
    assert_eq!(tree["children"][0]["text"], HOSTILE);
}

#[test]
fn a_name_or_a_message_is_not_taken_for_what_it_says() {
    let sandbox = sandbox();
    sandbox.write("library/reduction.nv", "def own = 1;").write(
        "d.nv",
        "import \"library/reduction.nv\"; def program = {word}; def run t = rule t of {word} -> own;",
    );
    sandbox.navel(&["run", "--trace", "d.nv", "-e", "a"]).fails(0, &["run {word}"]);
    let both = "import \"library/reduction.nv\"; import \"reduction\"; own; stuck 1;";
    assert_eq!(sandbox.navel(&["eval", "-e", both]).success(), "1\n[stuck 1]\n");

    let worse = "include \"tiny\"; def evaluate e =
        rule e of {_ \"+\" _} -> lam _. error e \"too deep, set by --\", inherited e;";
    sandbox.write("worse.nv", worse);
    sandbox.navel(&["compare", "tiny", "worse.nv", "--seed=1", "--count=300"]).fails(1, &[]);
}

#[test]
fn a_limit_in_another_process_is_known_for_one() {
    let sandbox = sandbox();
    for (name, run) in
        [("plain", "()"), ("loops", "spin 0"), ("forks", "(wait (fork spin); exit 1)")]
    {
        let manifest = "format = 1\nname = 'l'\npermissions = ['processes']";
        let syntax = format!(
            "import \"os\"; def program = {{word}}; def spin n = spin n; def run _ = {run};"
        );
        sandbox.write(&format!("{name}/language.toml"), manifest);
        sandbox.write(&format!("{name}/syntax.nv"), syntax);
    }
    for other in ["loops", "forks"] {
        let ran = sandbox.navel(&["compare", "plain", other, "--allow-effects", "--count=2"]);
        ran.fails(3, &["every program reached a limit"]);
    }
}
