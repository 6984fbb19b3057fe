//! The code that hot functions get.

use navel_core::{MemoryHost, Source};
use navel_vm::{Job, Loading, NoFiles, Vm};

fn listing(program: &str) -> String {
    let (mut vm, host) = (Vm::default(), &mut MemoryHost::default());
    let job = &mut Job::new(host);
    vm.load(&Source::new("p", program), Loading::new(&mut NoFiles), job).unwrap();
    let function = vm.defined("f", job).unwrap().unwrap();
    format!("{program}\n\n{}", vm.listing(&function, job).unwrap())
}

#[test]
fn a_self_tail_call_is_a_loop() {
    insta::assert_snapshot!(listing(
        "def f m n = if m = 0 then n + 1 else if n = 0 then f m-1 1 else f m-1 (f m n-1);"
    ));
}

#[test]
fn a_tree_of_closures_becomes_flat_code() {
    insta::assert_snapshot!(listing(
        "def slot i = lam frame. frame@i;\ndef constant n = lam _. n;\n\
         def binary operate a b = lam frame. operate (a frame) (b frame);\n\
         def f = binary (lam x y. x * y) (slot 1) (binary (lam x y. x + y) (slot 2) (constant 5));"
    ));
}

#[test]
fn a_pair_of_results_is_not_made() {
    insta::assert_snapshot!(listing(
        "def both n = pair n/2 n%2;\ndef f n = let half:odd = both n in half + odd;"
    ));
}

#[test]
fn a_kind_that_has_been_checked_is_not_checked_again() {
    insta::assert_snapshot!(listing(
        "def times a b = if (is_float a) & (is_float b) then a * b else raise 0;\n\
         def f x y = times (times x y) x;"
    ));
}
