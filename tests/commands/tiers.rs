//! Every tier gives the same results. `NAVEL_FUZZ=N` tries more programs.
//!
//! The programs of `fuzz` mostly fail at once. These are well typed, so that they run for long enough
//! to be traced, to have guards fail, and to be traced again.

use fastrand::Rng;
use navel_core::{
    Diagnostic, Failure, Language, Limits, MemoryHost, Permissions, RunOptions, Source,
};
use navel_tests::{files_under, root};
use navel_vm::{Ended, Job, Loading, NoFiles, Tier, Vm};
use navel_workbench::Plugin;
use navel_workbench::tools::Programs;

use crate::fuzz::count;

/// Each gives a number, as does each `#`. `$` is a variable that holds one, and `%` is a key.
const NAVEL: &[&str] = &[
    "(# + #)",
    "(# - #)",
    "(tame (# * #))",
    "(# / ((abs #) + 1))",
    "((whole #) mod 7)",
    "(whole #)",
    "(float #)",
    "(sqrt (abs #))",
    "(bit_xor (whole #) (whole #))",
    "(shift_right (shift_left (whole #) 3) 1)",
    "(truncate #)",
    "(if # < # then # else #)",
    "(if # >= # then # else #)",
    "(if # = # then # else #)",
    "(if is_float # then # else #)",
    "(if (small $) = 1 then # else #)",
    "(if [t #:#:] = [t 1:$:] then # else #)",
    "(if % = % then # else #)",
    "(let $ = # in #)",
    "(let $:$ = #:# in #)",
    "(let $:_ = (#:#) in #)",
    "(let l = (write #):(write #): in if # < # then hd l else (hd tl l) + (hd l))",
    "(let l = (identity #): in (set lazy l; #))",
    "(hd (get lazy))",
    "((lam $. #) #)",
    "((lam $ $. #) # #)",
    "(let p = (lam $ $. #) # in (p #) + (p #))",
    "((lam $. lam $. #) # #)",
    "(let x = # in (set later lam $. x + $; #))",
    "((get later) #)",
    "(let chain n l = if n = 0 then l else chain n-1 ((hd l) + #): in hd (chain 20 #:))",
    "(let chain n l = if n = 0 then l else chain n-1 (if (hd l) < # then raise n else n): in catch (lam _. hd (chain 20 #:)) identity)",
    "(let loop n f = if n = 0 then (set later f; (get later) #) else let x = f # in loop n-1 (if (small n+i) = 0 then lam y. y + x else lam y. y - x) in loop 20 identity)",
    "(set box #; #)",
    "(get box)",
    "(let x = cell # in (set x #; #; get x))",
    "(let x = cell # in (set cells (pair x (take 2 (get cells))); set x #; #))",
    "(get hd (get cells))",
    "(set hd (get cells) #; #)",
    "(store row (small #)+1 #; #)",
    "(row@((small #)+1))",
    "(store row 2 #; row@2)",
    "(let x = array 3 # in (store x (small #)+1 #; x@2 + x@((small #)+1)))",
    "(store bag % #; #)",
    "(lookup bag % #)",
    "(delete bag %; size bag)",
    "(store bag (whole i) #; lookup bag (whole i)-3 #)",
    "(let x = table () in (store x % #; store x % #; if has x % then size x else lookup x % #))",
    "(set env (bind (get env) % #); #)",
    "(set env (unbind (get env) %); size (get env))",
    "(lookup (get env) % #)",
    "(let x = bind (bind (get env) % #) % # in (lookup (unbind x %) % #) + (size x))",
    "(catch (lam _. # + (if # < # then raise # else #)) lam $. #)",
    "(catch (lam _. hd ((down (small #) #):)) lam $. #)",
    "(finally (lam _. #) lam _. write #)",
    "(case intercept lam _. 1 / (small #) of [returned ?x] -> x, #)",
    "(case (if # < # then [a #] else [b #:#]) of [a ?x] -> x, [b ?x:?y] -> x + y)",
    "(([a #]:[b #]:)^b)",
    "(fold (lam $ $. #) # #:#:#:)",
    "(sum (map (lam $. #) (range 0 (small #))))",
    "(length (format \"{}\" (whole #):))",
    "(let loop n x = if n = 0 then x else loop n-1 (let $ = x in #) in loop 5 #)",
    "(let deep n = if n = 0 then # else (let $ = n in #) + (deep n-1) in deep (small #)+1)",
    "(let even n = if n = 0 then # else odd n-1 and odd n = if n = 0 then # else even n-1 in even (small #))",
    "(case delimit 1 lam _. # + (climb (small #)) of [suspended _:?k] -> (content (k #)) + (content (k #)), ?x -> content x)",
];
const NAVEL_ATOMS: &[&str] =
    &["$", "$", "$", "i", "i", "0", "1", "2", "(-3)", "0.5", "1.0e30", "2305843009213693951"];
const NAVEL_KEYS: &[&str] =
    &["\"a\"", "\"b\"", "\"long key\"", "1", "17", "(small i)", "(names@((small i)+1))", "'c'"];
const NAVEL_START: &str = r#"
    def tame x = if (abs x) < 1.0e40 then x else 1;
    def whole x = floor (tame x);
    def small x = (abs (whole x)) % 3;
    def down n x = if n = 0 then raise x else 1 + (down n-1 x);
    def climb n = if n = 0 then suspend 1 () else 1 + (climb n-1);
    def names = words (source "keys" "a b long");"#;

/// Each `#` is an expression, `$` a variable, and `%` a statement.
const LOX: &[&str] = &[
    "(# + #)",
    "(# - #)",
    "(# * #)",
    "(# / 3)",
    "(-#)",
    "($ = #)",
    "(# < # and # or #)",
    "fib(2)",
    "add(#)(#)",
    "o.x",
    "(o.y = #)",
    "o.get(#)",
    "Near(#).get(#)",
    "first(#)",
];
const LOX_ATOMS: &[&str] = &["$", "$", "i", "i", "0", "1", "2.5"];
const LOX_STATEMENTS: &[&str] = &[
    "$ = #;",
    "print #;",
    "o = Near(#);",
    "o = Far(#);",
    "if (i == 50 and # < #) o = nil;",
    "if (# < #) % else %",
    "if (i > 20) %",
    "{ var t = #; % $ = t; }",
    "{ % % }",
    "for (var j = 0; j < 3; j = j + 1) { $ = $ + j; % }",
    "{ fun f(n) { if (n > 1) return #; % return f(n + 1); } $ = f(0); }",
];
const LOX_START: &str = "
    fun fib(n) { if (n < 2) return n; return fib(n - 1) + fib(n - 2); }
    fun add(x) { fun to(y) { x = x + y; return x; } return to; }
    fun first(x) { for (var k = 0; k < 4; k = k + 1) if (k > x) return k; return x; }
    class Near { init(x) { this.x = x; } get(y) { return this.x + y; } }
    class Far < Near { get(y) { return super.get(y) * 2; } }
    var o = Near(1); var a = 1;";

struct Forms {
    compound: &'static [&'static str],
    atoms: &'static [&'static str],
    others: &'static [&'static str],
}

impl Forms {
    fn fill(&self, form: &str, depth: u32, random: &mut Rng) -> String {
        let fill = |character| {
            let choices = match character {
                '#' if depth == 0 || random.u32(..5) == 0 => self.atoms,
                '#' => self.compound,
                '$' => &["a", "b", "c"],
                '%' if depth == 0 => &self.others[..4],
                '%' => self.others,
                other => return other.to_string(),
            };
            self.fill(random.choice(choices).unwrap(), depth.saturating_sub(1), random)
        };
        form.chars().map(fill).collect()
    }
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.steps = Some(300_000);
    limits
}

/// All that a user would see; `None` if a limit has been reached, as steps are counted roughly.
fn seen(host: &MemoryHost, failure: Option<Failure>) -> Option<String> {
    let is_cut_short = failure.as_ref().is_some_and(|failure| failure.limit.is_some());
    let with_trace = |it: &Diagnostic| format!("{it} {:?}", it.notes);
    let errors = failure.map(|it| it.diagnostics.iter().map(with_trace).collect::<String>());
    (!is_cut_short).then(|| format!("{}\n{errors:?}", String::from_utf8_lossy(&host.output)))
}

/// Checks that the tiers agree, and says whether there was anything to compare.
fn agree(program: &str, mut run: impl FnMut(Tier) -> Option<String>) -> bool {
    let Some(expected) = run(Tier::Cold) else { return false };
    for tier in [Tier::Hot, Tier::Native, Tier::Shaky] {
        if let Some(found) = run(tier).filter(|found| *found != expected) {
            panic!("{tier:?} differs on\n{program}\n{expected}\n{found}");
        }
    }
    true
}

fn run_language(language: &mut Plugin, program: &Source, tier: Tier) -> Option<String> {
    let mut host = MemoryHost::with_input("3 0 7 1 2 5");
    language.force(tier);
    language.limit(limits());
    let failure = language.run(program, &RunOptions::default(), &mut host).err();
    seen(&host, failure)
}

#[test]
fn on_generated_navel() {
    let forms = Forms { compound: NAVEL, atoms: NAVEL_ATOMS, others: NAVEL_KEYS };
    let (mut compared, mut assembled) = (0, 0);
    for seed in 0..count(40) {
        let body = forms.fill("tame (# + #)", 2 + seed as u32 % 3, &mut Rng::with_seed(seed));
        let program = format!(
            "{NAVEL_START}
            let box = cell 0 and lazy = cell 0: and later = cell identity and cells = cell (pair (cell 0) ())
            and row = array 3 0 and bag = table () and env = cell empty_map
            and go i a b c = if i = 60 then a else let x = {} in (print x; go i+1 x a i)
            in go 0 1 2 3;",
            body.replace(" mod ", " % ")
        );
        compared += u64::from(agree(&program, |tier| {
            let (mut vm, mut host) = (Vm::default(), MemoryHost::default());
            vm.force(tier);
            vm.limit(limits());
            vm.stress(if tier == Tier::Native && seed % 2 == 0 { 300 } else { 0 });
            let (source, job) = (Source::new("p", program.as_str()), &mut Job::new(&mut host));
            let ended = vm.run_script(&source, Loading::new(&mut NoFiles), job, None, &mut 0);
            assembled += vm.machine_code_size();
            let failure =
                if let Err(Ended::Failed(failure)) = ended { Some(failure) } else { None };
            assert!(failure.as_ref().is_none_or(|it| it.limit.is_some()), "{failure:?}\n{program}");
            seen(&host, failure)
        }));
    }
    assert!(compared > count(40) / 2);
    assert!(assembled as u64 > count(40) * 20_000, "too little has become machine code");
}

#[test]
fn on_loops_of_lox_whether_staged_or_plain() {
    let forms = Forms { compound: LOX, atoms: LOX_ATOMS, others: LOX_STATEMENTS };
    for seed in 0..count(12) {
        let body = forms.fill("% % %", 3, &mut Rng::with_seed(seed));
        let text = format!(
            "{LOX_START} {{ var b = 2; var c = 3; for (var i = 0; i < 60; i = i + 1) {{ {body} print a + b + c; }} }}"
        );
        let program = Source::new("p", text.as_str());
        let outputs = ["languages/lox", "examples/plain-lox"].map(|folder| {
            let open = || Plugin::open(root().join(folder)).unwrap();
            agree(&text, |tier| run_language(&mut open(), &program, tier));
            run_language(&mut open(), &program, Tier::Usual)
        });
        let outputs = outputs.map(|it| Some(it?.split(" [").next()?.to_owned()));
        assert!(outputs.contains(&None) || outputs[0] == outputs[1], "{text}\n{outputs:?}");
    }
}

#[test]
fn on_generated_programs_of_each_language_that_has_no_effects() {
    let manifests =
        ["languages", "examples"].map(|it| files_under(&root().join(it), "language.toml"));
    let plain = files_under(&root().join("tests/benches/plain"), ".nv");
    for path in manifests
        .iter()
        .flatten()
        .map(|it| it.parent().unwrap())
        .chain(plain.iter().map(|it| &**it))
    {
        let mut languages = [(); 5].map(|()| Plugin::open(path).unwrap());
        let mut programs = Programs::new(1, 10, 60);
        for _ in 0..if languages[0].permissions() == Permissions::NONE { count(4) } else { 0 } {
            let program = programs.next(&mut languages[Tier::Usual as usize]).unwrap();
            let text = format!("{}: {}", path.display(), String::from_utf8_lossy(program.bytes()));
            agree(&text, |tier| run_language(&mut languages[tier as usize], &program, tier));
        }
    }
}

#[test]
fn on_the_trace_of_a_fault_inside_tail_calls() {
    let program = "
        def divide n = 100 / n;
        def pass_on n = divide n;
        def add n = 1 + (pass_on n);
        def again n = let result = add n in result;
        def go n = (again n; go n-1);
        go 20000;";
    assert!(agree(program, |tier| {
        let (mut vm, mut host) = (Vm::default(), MemoryHost::default());
        vm.force(tier);
        let (source, job) = (Source::new("p", program), &mut Job::new(&mut host));
        let ended = vm.run_script(&source, Loading::new(&mut NoFiles), job, None, &mut 0);
        let Err(Ended::Failed(failure)) = ended else { panic!("0 is reached") };
        assert!(failure.diagnostics[0].notes[0].starts_with("called from `add`"));
        seen(&host, Some(failure))
    }));
}
