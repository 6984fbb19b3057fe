//! Files as people save them.

use navel_workbench::Decoding;

use crate::sandbox;

/// The same text, saved in each way.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let widest = |text: &str, bytes: fn(u32) -> [u8; 4]| {
        text.chars().map(u32::from).flat_map(bytes).collect()
    };
    vec![
        text.trim_end().into(),
        windows.clone().into(),
        format!("\u{feff}{text}").into(),
        wide(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        wide(&format!("\u{feff}{text}"), u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
        wide(&windows, u16::to_be_bytes),
        text.replace('\n', "\r").into(),
        widest(&format!("\u{feff}{text}"), u32::to_le_bytes),
        widest(text, u32::to_be_bytes),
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

#[test]
fn no_script_needs_a_mark() {
    let comments = [
        "Вычисляет сумму",
        "计算上面的总和",
        "これはあいさつです",
        "यह योग निकालता है",
        "يحسب المجموع",
        "합계",
    ];
    for comment in comments {
        for text in
            [format!("// {}\nprint 1;", comment.repeat(30)), format!("print 1; // {comment}")]
        {
            for bytes in savings(&text) {
                assert_eq!(
                    Decoding::default().decode("p", bytes).unwrap().bytes(),
                    text.as_bytes()
                );
            }
        }
    }
}

#[test]
fn an_odd_byte_does_not_change_how_a_file_is_read() {
    for text in
        ["print \"a\0b\";\n", "print \"\0\0\";\n", "[12]\n\0", "a \"\r\";\nb\n", "\x1b[1m\x1b[0m"]
    {
        for text in [text.to_owned(), format!(" {text}")] {
            let source = Decoding::default().decode("p", text.clone().into()).unwrap();
            assert_eq!(source.bytes(), text.as_bytes());
        }
    }
}

#[test]
fn a_shell_is_told_of_carriage_returns() {
    let sandbox = sandbox();
    sandbox.write("p", "echo a\r\necho b\r\n").write("old", "# a\recho b\r");
    for line in ["run sh p", "run densh p", "run sh - < p", "run sh -e '. ./p'"] {
        assert!(sandbox.shell(&format!("navel {line}")).output.contains("end in CRLF"), "{line}");
    }
    sandbox.navel(&["run", "sh", "old"]).fails(0, &["end in CR,"]);
    sandbox
        .write("p", "if true; then echo b; fi\r\n")
        .navel(&["check", "sh", "p"])
        .fails(1, &["CRLF"]);
}

#[test]
fn characters_that_deceive_are_named() {
    let cases = [
        ("check lox", "print\u{a0}1;", "no-break space"),
        ("check lox", "print “a”;", "curly quote"),
        ("check lox", "print 2 − 1;", "typographic minus"),
        ("check tiny-checked", "top := 1; output tоp", "Cyrillic letter"),
        ("eval", "1 +\u{200b}1;", "zero-width space"),
        ("run sh", "echo\u{a0}a", "echo<no-break space>a"),
    ];
    for (command, program, name) in cases {
        let ran = sandbox().write("p", program).shell(&format!("navel {command} p"));
        assert!(ran.status != 0 && ran.output.contains(name), "{ran:?}");
    }
    let sandbox = sandbox();
    sandbox
        .write("language.toml", "format = 1\nname = “l”")
        .navel(&["lint"])
        .fails(2, &["curly quote"]);
}
