//! The programs that are made to size.

/// The least that each bundled language will run.
pub const LEAST: [(&str, &str); 14] = [
    ("anbncn", "abc"),
    ("bashlight", "x = 0"),
    ("binary", "0"),
    ("blocks", "begin var i & i := 0 end"),
    ("densh", ""),
    ("jobs", ""),
    ("json", "0"),
    ("longshort", "short a"),
    ("lox", ""),
    ("ml", "0"),
    ("sh", ""),
    ("stlc", "0"),
    ("tiny", "a := 0"),
    ("tiny-checked", "a := 0"),
];

/// What grows, the language, the smaller count, and the program for a count.
type Growing = (&'static str, &'static str, usize, fn(usize) -> String);

pub const GROWING: [Growing; 15] = [
    ("n in anbncn", "anbncn", 10_000, |n| ["a", "b", "c"].map(|letter| letter.repeat(n)).concat()),
    ("the names in tiny-checked", "tiny-checked", 10_000, |n| {
        lines(n, |i| format!("v{i} := {i} w := v{i} + v0"))
    }),
    ("the names in longshort", "longshort", 10_000, |n| {
        lines(n, |i| format!("long v{i}")) + &lines(n, |i| format!("v{i} := v0 + 1"))
    }),
    ("the names in blocks", "blocks", 10_000, |n| {
        format!(
            "begin {} {} v0 := 0 end",
            lines(n, |i| format!("var v{i} &")),
            lines(n, |i| format!("v{i} := v0 + 1 &"))
        )
    }),
    ("the digits in binary", "binary", 10_000, |n| "10".repeat(n / 2)),
    ("the commands in tiny", "tiny", 100_000, |n| {
        "a := 0\n".to_owned() + &"a := a + 1\n".repeat(n)
    }),
    ("the bytes of json", "json", 800_000, json),
    ("the statements in lox", "lox", 10_000, |n| lines(n, |i| format!("var v{i} = {i} + 1;"))),
    ("the terms in stlc", "stlc", 10_000, |n| "λx: Int. ".to_owned() + &"x + ".repeat(n) + "x"),
    ("the functions in ml", "ml", 2000, |n| {
        let function = |i| format!("let f{} = fun x -> f{i} (f0 x) in", i + 1);
        format!("fun y -> let f0 = fun x -> x in {} y", lines(n, function))
    }),
    ("the commands in sh", "sh", 10_000, |n| lines(n, |i| format!("v{i}=$(({i} + 1))"))),
    ("the commands in densh", "densh", 10_000, |n| lines(n, |i| format!("set v{i} {i}"))),
    ("the lines in jobs", "jobs", 50, |n| "true\n".repeat(n)),
    ("the commands in bashlight", "bashlight", 10_000, |n| {
        lines(n, |i| format!("v{i} = {i} ;")) + "x = 0"
    }),
    ("the rounds in bashlight", "bashlight", 10_000, |n| {
        format!("for (( i = 0 ; i < {n} ; i++ )) do x = $(( i + 1 )) done")
    }),
];

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// About `bytes` of records, as a web service might send them.
pub fn json(bytes: usize) -> String {
    let (mut random, mut text) = (fastrand::Rng::with_seed(8259), String::from("["));
    while text.len() < bytes {
        let mut word = |most: usize| {
            (0..random.usize(3..most)).map(|_| random.lowercase()).collect::<String>()
        };
        let (name, note, tags) =
            (word(12), [word(9), word(9), word(20)].join(" "), [word(8), word(8), word(8)]);
        let (id, x, y, active) =
            (random.u32(..1_000_000), random.f32() * 180.0, random.f32() * -90.0, random.bool());
        text += &format!(
            "\n  {{\"id\": {id}, \"name\": \"{name}\", \"active\": {active}, \"note\": \"{note}\\n\\u00e9é\", \
             \"tags\": {tags:?}, \"place\": {{\"x\": {x}, \"y\": {y:e}}}, \"next\": null}},"
        );
    }
    text + "{}]"
}
