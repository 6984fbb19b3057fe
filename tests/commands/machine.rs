//! What a long-lived machine keeps, and what switching costs it.

use navel_core::{Limits, MemoryHost, Source};
use navel_vm::{Job, Loading, NoFiles, Vm};

fn run(vm: &mut Vm, script: &str) -> String {
    let (mut host, source) = (MemoryHost::default(), Source::new("p", script));
    vm.run_script(&source, Loading::new(&mut NoFiles), &mut Job::new(&mut host), None, &mut 0)
        .unwrap();
    String::from_utf8(host.output).unwrap()
}

#[test]
fn the_code_of_dead_closures_is_freed() {
    let mut vm = Vm::default();
    run(
        &mut vm,
        "def staged depth = if depth = 0 then lam x. x else let inner = staged depth-1 in lam x. (inner x) * 1 + depth;
         def spin f n = if n = 0 then 0 else (f n; spin f n-1);
         def churn n list = if n = 0 then 0 else churn n-1 (pair n list);",
    );
    run(&mut vm, "def kept = map (lam _. staged 8) (range 1 20); each kept lam f. spin f 20000;");
    let (_, while_alive) = vm.code_size();
    run(&mut vm, "def kept = (); churn 2000000 (); churn 2000000 ();");
    let (_, after) = vm.code_size();
    assert!(after < while_alive / 2, "{after} instructions are left of {while_alive}");
}

/// A switch that copied every frame would need far more than this memory to keep them all.
#[test]
fn a_switch_copies_only_the_top_of_the_stack() {
    let (mut vm, mut limits) = (Vm::default(), Limits::default());
    limits.memory = Some(64 << 20);
    vm.limit(limits);
    let script = r#"
        def forever n = (suspend "a" n; forever n+1);
        def under depth body = if depth = 0 then body () else 1 + (under depth-1 body);
        def keep n outcome kept =
          if n = 0 then length kept else keep n-1 ((tl (content outcome)) ()) (pair outcome kept);
        under 50000 lam _. keep 5000 (delimit "a" lam _. under 50000 lam _. forever 0) ();"#;
    assert_eq!(run(&mut vm, script), "55000\n");
}
