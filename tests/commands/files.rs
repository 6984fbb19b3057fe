//! No command loses a file, or anything about one.

use std::os::unix::fs::{MetadataExt, chown};

use crate::sandbox;

#[test]
fn a_descriptor_is_written_to_and_not_replaced() {
    for name in ["/dev/stdout", "/dev/fd/1", "link"] {
        let line = format!(
            r#"ln -s /dev/stdout link; echo earlier > log
            {{ navel doc binary --out {name}; navel eval -e 'write_file "{name}" "\nown\n";'; echo later; }} >> log
            grep -c '^earlier$\|^own$\|^later$\|^<!' log"#
        );
        assert_eq!(sandbox().shell(&line).success(), "4\n", "{name}");
    }
}

#[test]
fn saving_keeps_links_owners_and_modes() {
    let sandbox = sandbox();
    let line = "echo old > a; ln a b; echo old > c; chmod 640 c; ln -s c to-c; ln -s new to-new";
    sandbox.shell(line).success();
    // Only root can give a file away.
    chown(sandbox.path("c"), Some(1), Some(1)).ok();
    let attributes = || sandbox.path("c").metadata().map(|it| (it.uid(), it.gid(), it.mode()));
    let before = attributes().unwrap();
    for name in ["a", "to-c", "to-new"] {
        sandbox.navel(&["doc", "binary", "--out", name]).success();
    }
    let page = sandbox.navel(&["doc", "binary"]).success();
    for name in ["a", "b", "c", "new"] {
        assert_eq!(sandbox.read(name).as_ref(), Some(&page), "{name}");
    }
    assert_eq!(attributes().unwrap(), before);
    assert!(sandbox.path("to-c").is_symlink() && sandbox.path("to-new").is_symlink());
}

#[test]
fn a_file_that_is_read_only_or_would_not_fit_is_left_as_it_was() {
    for set_up in ["chmod 444 a", "trap '' XFSZ; ulimit -f 2", "ln a b; trap '' XFSZ; ulimit -f 2"]
    {
        let sandbox = sandbox();
        let ran = sandbox.shell(&format!("echo old > a; {set_up}; navel doc tiny --out a"));
        assert!(ran.status == 2 && ran.output.contains("cannot write `a`"), "{ran:?}");
        assert_eq!(sandbox.read("a").as_deref(), Some("old\n"));
        assert_eq!(sandbox.shell("ls -A | grep -v '^[ab]$'").output, "");
    }
}

#[test]
fn an_input_is_known_by_any_name() {
    let sandbox = sandbox();
    sandbox.write("part.nv", "def program = {word};").write("d.nv", "include \"part\";");
    sandbox.shell("ln part.nv other").success();
    for out in ["part.nv", "other"] {
        sandbox.navel(&["doc", "d.nv", "--out", out]).fails(2, &["will not be written over"]);
    }
}

#[test]
fn a_zero_byte_does_not_cut_a_name_short() {
    let sandbox = sandbox();
    let program = r#"import "os";
        map failed (open "a\0.log" "write"):(file_status "a\0"):(home_folder "root\0"):
          (execute "/bin/rm" ("rm":"a\0.log":) ()):;
        may_access "a\0" "read"; write_file "a\0" "";"#;
    let ran = sandbox.write("a", "kept").navel(&["eval", "-e", program]).fails(3, &["zero byte"]);
    assert_eq!(ran.output, "true:true:true:true:\nfalse\n");
    assert_eq!(sandbox.read("a").as_deref(), Some("kept"));
}

#[test]
fn a_time_out_is_never_blessed() {
    let sandbox = sandbox();
    sandbox.write("d.nv", "include \"tiny\";").write("examples/loop.out", "42\n");
    sandbox.write("examples/loop.tiny", "while true do a := 1");
    let ran = sandbox.navel(&["test", "d.nv", "--bless", "--timeout", "1"]).fails(1, &[]);
    assert!(ran.output.contains("ran for too long"), "{ran:?}");
    assert_eq!(
        sandbox.shell("ls examples; cat examples/*.out").success(),
        "loop.out\nloop.tiny\n42\n"
    );
}

#[test]
fn testing_stays_inside_the_folder() {
    let links = [
        "ln -sf ../../secret l/examples/area.out",
        "ln -sf ../../absent l/examples/area.status",
        "ln -sf ../../secret l/examples/area.in",
        "ln -sf ../../secret l/examples/area.l",
        "mkdir l/examples/area.files; ln -s ../../../secret l/examples/area.files/f",
        "mv l/examples away; ln -s ../away l/examples",
    ];
    for link in links {
        let sandbox = sandbox();
        sandbox.write("secret", "hunter2").navel(&["new", "l"]).success();
        sandbox.write("l/examples/area.l", "print x").shell(link).success();
        for command in ["navel test l", "navel test l --bless"] {
            let ran = sandbox.shell(command);
            assert!(ran.status != 0 && ran.output.contains("leads out of"), "{link}: {ran:?}");
            assert!(!ran.output.contains("hunter2"));
        }
        assert_eq!(
            (sandbox.read("secret").unwrap(), sandbox.read("absent")),
            ("hunter2".into(), None)
        );
    }
}

#[test]
fn names_need_not_be_utf_8() {
    let script = r#"d=$(printf 'caf\351'); mkdir "$d"; navel new "$d/l" > /dev/null
        cp "$d/l/examples/area.l" "$d/l/examples/$d.l"; cp "$d/l/examples/area.out" "$d/l/examples/$d.out"
        mv "$d/l/syntax.nv" "$d/l/rules.nv"; echo 'include "rules";' > "$d/l/syntax.nv"
        navel test "$d/l" && navel lint "$d/l" && navel build "$d/l" --out l && ./l -e 'print 1'
        cd "$d"; echo 'def x = 7;' > m.nv; printf 'import "m";\n:save ../kept.nv\n' | navel
        cd ..; printf ':load kept.nv\nx;\n' | navel"#;
    assert_eq!(sandbox().shell(script).success(), "3 passed, 0 failed\n1\n7\n");
}

#[test]
fn an_interpreter_that_has_lost_its_definition_says_so() {
    let ran = sandbox().shell("navel build tiny --out t; truncate -s -100 t; ./t list");
    assert!(ran.status == 2 && ran.output.contains("run `navel build` again"), "{ran:?}");
}
