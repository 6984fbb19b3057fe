//! The code of the primitives that the compiler's table declares.
//!
//! A primitive may be stopped to have a thunk evaluated, and is then tried again. So it does
//! nothing that cannot be repeated until it has all that it needs.

mod braces;
mod call;
mod collections;
mod effects;
mod forms;
mod numbers;
mod reports;
mod rules;
mod siblings;
mod strings;

pub use call::Call;
pub use effects::io_fault;
use navel_compiler::Primitive;
use navel_core::Severity;
use navel_core::engine::{Action, Class, Node, RuleId, Tag, display};
use navel_runtime::equal::equal;
use navel_runtime::layout::Form;
use navel_runtime::number::{Arithmetic, Comparison};
use navel_runtime::print::{describe, print};
use navel_runtime::{Value, list, pack, string};

use crate::stop::{Outcome, Stop};

type Code = for<'h> fn(&mut Call<'_, '_, 'h>) -> Outcome<'h>;

static CODES: [Code; Primitive::ALL.len()] = {
    let (mut codes, mut index) = ([code(Primitive::Same); _], 0);
    while index < codes.len() {
        (codes[index], index) = (code(Primitive::ALL[index]), index + 1);
    }
    codes
};

#[inline(always)]
pub fn run<'h>(call: &mut Call<'_, '_, 'h>) -> Outcome<'h> {
    CODES[call.primitive as usize](call)
}

fn truth<'h>(truth: bool) -> Outcome<'h> {
    Ok(Value::boolean(truth))
}

fn calculate<'h>(call: &Call<'_, '_, 'h>, arithmetic: Arithmetic) -> Outcome<'h> {
    Ok(arithmetic.apply(call.heap, call.arguments[0], call.arguments[1])?)
}

fn compare<'h>(call: &Call<'_, '_, 'h>, comparison: Comparison) -> Outcome<'h> {
    truth(comparison.holds(call.heap, call.arguments[0], call.arguments[1])?)
}

fn tag(value: Value) -> Tag {
    Tag(value.small() as u32)
}

#[rustfmt::skip]
const fn code(primitive: Primitive) -> Code {
    use Primitive::*;
    match primitive {
        IsInteger | IsFloat | IsCharacter | IsBoolean | IsPair | IsField | IsFunction | IsRule
        | IsCell | IsArray | IsTable | IsMap => {
            |c| truth(c.primitive.kind() == Some(c.arguments[0].kind()))
        }
        IsString => |c| truth(string::bytes(c.heap, c.arguments[0])?.is_some()),
        IsSlice => |c| truth(c.arguments[0].is(Form::Text)),
        Same => |c| truth(c.arguments[0] == c.arguments[1]),
        Equal => |c| truth(equal(c.heap, c.arguments[0], c.arguments[1])?),

        Add => |c| calculate(c, Arithmetic::Add),
        Subtract => |c| calculate(c, Arithmetic::Subtract),
        Multiply => |c| calculate(c, Arithmetic::Multiply),
        Divide => |c| calculate(c, Arithmetic::Divide),
        Remainder => |c| calculate(c, Arithmetic::Remainder),
        Less => |c| compare(c, Comparison::Less),
        LessEqual => |c| compare(c, Comparison::LessEqual),
        Greater => |c| compare(c, Comparison::Greater),
        GreaterEqual => |c| compare(c, Comparison::GreaterEqual),
        Float => |c| numbers::float_function(c, |x| x),
        Sqrt => |c| numbers::float_function(c, f64::sqrt),
        Exp => |c| numbers::float_function(c, f64::exp),
        Log => |c| numbers::float_function(c, f64::ln),
        Sin => |c| numbers::float_function(c, f64::sin),
        Cos => |c| numbers::float_function(c, f64::cos),
        Truncate => |c| numbers::round(c, f64::trunc),
        Floor => |c| numbers::round(c, f64::floor),
        Round => |c| numbers::round(c, f64::round),
        Power => numbers::power,
        BitAnd => |c| numbers::bitwise(c, |a, b| a & b),
        BitOr => |c| numbers::bitwise(c, |a, b| a | b),
        BitXor => |c| numbers::bitwise(c, |a, b| a ^ b),
        ShiftLeft => numbers::shift_left,
        ShiftRight => numbers::shift_right,
        Character => numbers::character,
        ToNumber => numbers::to_number,
        FromDigits => numbers::from_digits,
        ToDigits => numbers::to_digits,
        ToFixed => numbers::to_fixed,
        ToScientific => numbers::to_scientific,

        Show => |c| c.text(print(c.heap, c.arguments[0], None)?),
        ToString => strings::to_string,
        Join => strings::join,
        Format => strings::format,
        Split => strings::split,
        Search => strings::search,
        StartsWith => |c| truth(c.bytes(1)?.starts_with(c.bytes(0)?)),
        EndsWith => |c| truth(c.bytes(1)?.ends_with(c.bytes(0)?)),
        Trim => strings::trim,
        Upper => |c| strings::recase(c, str::to_uppercase),
        Lower => |c| strings::recase(c, str::to_lowercase),
        Printable => |c| c.text(display::spelt_out(c.bytes(0)?)),
        ByteLength => |c| Ok(Value::count(c.bytes(0)?.len())),
        ToBytes => strings::to_bytes,
        FromBytes => strings::from_bytes,
        Respelt => |c| Ok(c.heap.respelt(c.bytes(0)?, &c.slice(1)?)?),
        Length => |c| Ok(Value::count(c.slice(0)?.length())),
        Take => |c| strings::cut(c, true),
        Drop => |c| strings::cut(c, false),
        Append => strings::append,

        Pair => |c| Ok(c.heap.pair(c.arguments[0], c.arguments[1])),
        Head => |c| collections::half(c, true),
        Tail => |c| collections::half(c, false),
        Index => |c| Ok(list::index(c.heap, c.arguments[0], c.arguments[1])?),
        Select => |c| Ok(list::select(c.heap, c.arguments[0], tag(c.arguments[1]), c.arguments[2])?),
        Field => |c| Ok(c.heap.named_field(&c.string(0)?, c.arguments[1])),
        MakeField => |c| Ok(c.heap.field(tag(c.arguments[1]), c.arguments[0])),
        HasTag => |c| truth(c.arguments[0].as_field().is_some_and(|it| it.0 == tag(c.arguments[1]))),
        Tag => collections::tag,
        Content => |c| Ok(c.get(0, "a field", Value::as_field)?.1),
        WithContent => |c| Ok(c.heap.field(c.get(0, "a field", Value::as_field)?.0, c.arguments[1])),
        Cell => |c| Ok(c.heap.cell(c.arguments[0])),
        Get => |c| Ok(c.get(0, "a cell", Value::as_cell)?.get()),
        Set => collections::set,
        Array => collections::array,
        ToArray => |c| Ok(c.heap.array(&c.items(0)?)),
        ToList => collections::to_list,
        Table => collections::table,
        ToMap => collections::to_map,
        Store => collections::store,
        Delete => collections::delete,
        Size => collections::size,
        Lookup => |c| Ok(collections::lookup(c)?.unwrap_or(c.arguments[2])),
        Has => |c| truth(collections::lookup(c)?.is_some()),
        Bind => |c| collections::with(c, Some(c.arguments[2])),
        Unbind => |c| collections::with(c, None),
        Entries => collections::entries,
        FirstEntry => |c| collections::entry_from(c, 0),
        NextEntry => collections::next_entry,
        IdentityOf => |c| {
            let identity = c.get(0, "a cell, an array, a table or a function", |it| c.heap.identity(it))?;
            Ok(Value::count(identity as usize))
        },

        FindArm => forms::find_arm,
        NoArm => |c| Err(Stop::fault(format!("no arm fits {}", describe(c.heap, c.arguments[0])))),
        Misfit => |c| {
            Err(Stop::fault(format!("this pattern does not fit {}", describe(c.heap, c.arguments[0]))))
        },
        Reached => forms::reached,
        Later => |c| Ok(c.heap.later()),
        Fill => forms::fill,
        Fetch => forms::fetch,
        PushAll => |c| Ok(c.heap.list_onto(c.arguments[1..].iter().rev().copied(), c.arguments[0])),
        IsPack => |c| truth(pack::is_pack(c.arguments[0])),
        IsPacked => |c| truth(pack::is_packed(c.arguments[0])),
        Unpack => forms::unpack,
        ReverseOnto => forms::reverse_onto,

        Raise => |c| Err(Stop::Raise(c.arguments[0])),
        PassOn => |c| Err(Stop::PassOn(c.arguments[0])),
        Delimit => |c| Err(Stop::Delimit { label: c.arguments[0], body: c.arguments[1] }),
        Suspend => |c| Err(Stop::Suspend { label: c.arguments[0], value: c.arguments[1] }),
        Resume => |c| Err(Stop::Resume { continuation: c.arguments[0], value: c.arguments[1] }),
        IsDelimited => forms::is_delimited,
        Exit => |c| Err(Stop::Exit(c.small(0)? as u8)),
        Attempt | Protect | Intercept => |_| unreachable!("these are compiled as calls"),

        Instantiate => braces::instantiate,
        EndOfText => |c| Ok(c.heap.rule(RuleId::END)),
        Token => |c| rules::around(c, |[rule]| Node::Token(rule)),
        Hidden => |c| rules::around(c, |[rule]| Node::Hidden(rule)),
        WithLayout => |c| rules::around(c, |[layout, rule]| Node::Layout { layout, rule }),
        Recover => |c| rules::around(c, |[rule, piece, skip]| Node::Recover { rule, piece, skip }),
        Keyword => |c| Ok(rules::make(c, Node::Literal { text: c.bytes(0)?.into(), keyword: true })),
        AnyOf => |c| Ok(rules::make(c, Node::Class(Class::of_characters(c.bytes(0)?).into()))),
        Spellings => rules::spellings,
        Leaving => |c| rules::action(c, Action::Leave),
        OneOf => |c| rules::of_list(c, Node::Choice),
        InTurn => |c| rules::of_list(c, Node::Sequence),
        Between => rules::between,
        Called => rules::called,
        Tagged => rules::tagged,
        Mapped => |c| rules::action(c, Action::Map),
        Watched => |c| rules::action(c, Action::Watch),
        FollowedBy => |c| rules::action(c, Action::Then),
        Offering => rules::offering,
        Parse => |c| rules::parse(c, true),
        ParsePrefix => |c| rules::parse(c, false),
        Sibling => siblings::read,
        ParseSibling => siblings::parse,
        IsMatching => |c| truth(!c.parsing.matches.is_empty()),
        Generate => rules::generate,
        Recall => rules::recall,
        Remember => rules::remember,

        Error => reports::error,
        Reject => |c| reports::note(c, Severity::Error),
        Warn => |c| reports::note(c, Severity::Warning),
        Refuse => reports::refuse,
        Report => reports::report,
        Refer => reports::refer,
        TextOf => reports::text_of,
        Position => reports::position,
        Column => reports::column,
        Margin => reports::margin,
        Source => reports::source,
        Tracing => |c| truth(c.job.tracing),
        Trace => |c| reports::trace(c, None),
        Derived => |c| reports::trace(c, Some(c.count(3)?)),
        Placed => reports::placed,
        Annotate => reports::annotate,
        IsAnnotating => |c| truth(c.job.annotations.is_some()),
        Consult => effects::consult,

        Write => |c| effects::output(c, b"", false).map(|()| c.arguments[0]),
        Print => |c| effects::output(c, b"\n", false).map(|()| Value::NIL),
        PrintError => |c| effects::output(c, b"\n", true).map(|()| Value::NIL),
        Readln => |c| Ok(effects::read_line(c)?.unwrap_or(Value::NIL)),
        ReadLine => |c| Ok(effects::read_line(c)?.unwrap_or(Value::FALSE)),
        ReadCharacter => effects::read_character,
        Arguments => effects::arguments,
        Clock => effects::clock,
        CheckInterrupt => |c| Ok(c.heap.meter().check_interrupt().map(|()| Value::NIL)?),
        Perform => effects::perform,
        CompileAhead => |c| {
            c.program.compiles_ahead = true;
            Ok(Value::NIL)
        },
        CallHost => effects::call_host,
    }
}
