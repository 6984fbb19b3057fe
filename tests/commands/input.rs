//! Files as people save them.

use crate::sandbox;

/// The same text, saved in each way.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        text.trim_end().into(),
        windows.clone().into(),
        format!("\u{feff}{text}").into(),
        wide(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        wide(&format!("\u{feff}{text}"), u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
    ]
}

#[test]
fn programs_give_the_same_results_and_positions() {
    for bytes in savings("print \"é😀\nx\";\nprint -\"a\";\n") {
        let ran = sandbox().write("p", bytes).navel(&["run", "lox", "p"]).fails(3, &["p:3:7"]);
        assert_eq!(ran.output, "é😀\nx\n");
    }
}

#[test]
fn every_file_of_a_language_may_be_saved_in_any_way() {
    for way in 0..savings("").len() {
        let sandbox = sandbox();
        sandbox.navel(&["new", "calc"]).success();
        for path in navel_tests::files_under(&sandbox.path("calc"), "") {
            std::fs::write(&path, &savings(&std::fs::read_to_string(&path).unwrap())[way]).unwrap();
        }
        assert_eq!(sandbox.navel(&["test", "calc"]).success(), "2 passed, 0 failed\n");
    }
}

#[test]
fn a_legacy_encoding_must_be_named() {
    let sandbox = sandbox();
    sandbox
        .write("p", b"[1,\n\"caf\xe9\"]")
        .navel(&["run", "json", "p"])
        .fails(1, &["p:2:5", "--encoding"]);
    assert_eq!(
        sandbox.navel(&["run", "--encoding", "latin1", "json", "p"]).success(),
        "[1,\"café\"]\n"
    );
}

#[test]
fn a_shell_gets_its_bytes_as_they_are() {
    let sandbox = sandbox();
    sandbox.write("p", b"printf %s '\xff\r\n' | od -An -tx1\n");
    assert_eq!(sandbox.navel(&["run", "sh", "p"]).success(), " ff 0d 0a\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    assert_eq!(
        sandbox().shell("navel run tiny -e 'while true do output 1' | head -n 1").success(),
        "1\n"
    );
}
