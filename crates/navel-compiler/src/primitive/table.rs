//! Every operation that is not written in Navel: how it is called, and what effects it can have.

use super::{Declaration, Effects, Reach};

macro_rules! primitives {
    ($($reach:ident { $(#[doc = $doc:literal] $variant:ident = $call:literal, $($effect:ident)|+;)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Primitive {
            $($(#[doc = $doc] $variant,)*)*
        }

        impl Primitive {
            /// In the order of their numbers.
            pub const ALL: &[Self] = &[$($(Self::$variant,)*)*];
        }

        pub(super) static TABLE: &[Declaration] = &[$($(
            Declaration::new($call, $doc, Reach::$reach, Effects::PURE$(.union(Effects::$effect))+),
        )*)*];
    };
}

primitives! {
    Public {
        /// Whether a value is an integer.
        IsInteger = "is_integer value", PURE;
        /// Whether a value is a float.
        IsFloat = "is_float value", PURE;
        /// Whether a value is a character.
        IsCharacter = "is_character value", PURE;
        /// Whether a value is `true` or `false`.
        IsBoolean = "is_boolean value", PURE;
        /// Whether a value is a pair, as any list or string is that is not empty.
        IsPair = "is_pair value", PURE;
        /// Whether a value is a list of characters, which `()` is.
        IsString = "is_string value", RAISES | FORCES;
        /// Whether a value is a field.
        IsField = "is_field value", PURE;
        /// Whether a value is a function.
        IsFunction = "is_function value", PURE;
        /// Whether a value is a rule.
        IsRule = "is_rule value", PURE;
        /// Whether a value is a cell.
        IsCell = "is_cell value", PURE;
        /// Whether a value is an array.
        IsArray = "is_array value", PURE;
        /// Whether a value is a table.
        IsTable = "is_table value", PURE;
        /// Whether a value is a map.
        IsMap = "is_map value", PURE;
        /// As `head:tail`, with both evaluated at once.
        Pair = "pair head tail", PURE;
        /// A field whose tag is given as a string.
        Field = "field name value", RAISES | FORCES;
        /// The tag of a field, as a string.
        Tag = "tag field", RAISES;
        /// What a field holds.
        Content = "content field", RAISES;
        /// A field with the same tag that holds another value.
        WithContent = "with_content field value", RAISES;
        /// Abandons the computation up to the nearest `catch` or `attempt`.
        Raise = "raise value", RAISES | ENDS;
        /// A number as a float.
        Float = "float number", RAISES;
        /// The square root.
        Sqrt = "sqrt number", RAISES;
        /// The exponential.
        Exp = "exp number", RAISES;
        /// The natural logarithm.
        Log = "log number", RAISES;
        /// The sine.
        Sin = "sin radians", RAISES;
        /// The cosine.
        Cos = "cos radians", RAISES;
        /// The integer next toward zero.
        Truncate = "truncate number", RAISES;
        /// The integer next below.
        Floor = "floor number", RAISES;
        /// The nearest integer; halves go away from zero.
        Round = "round number", RAISES;
        /// A power, which is exact for integers.
        Power = "power base exponent", RAISES;
        /// The bits that both integers have.
        BitAnd = "bit_and a b", RAISES;
        /// The bits that either integer has.
        BitOr = "bit_or a b", RAISES;
        /// The bits that only one of the integers has.
        BitXor = "bit_xor a b", RAISES;
        /// An integer times a power of two.
        ShiftLeft = "shift_left integer count", RAISES;
        /// An integer divided by a power of two, rounded down.
        ShiftRight = "shift_right integer count", RAISES;
        /// The character with a code.
        Character = "character code", RAISES;
        /// The integer or float that a string spells in decimal, or `false`.
        ToNumber = "to_number text", RAISES | FORCES;
        /// The integer that a string of digits spells, or `false`.
        FromDigits = "from_digits base text", RAISES | FORCES;
        /// The digits of an integer.
        ToDigits = "to_digits base integer", RAISES;
        /// A number with this many digits after the point, as C's `%f`.
        ToFixed = "to_fixed digits number", RAISES;
        /// As `to_fixed`, with one digit before the point and then an exponent, as C's `%e`.
        ToScientific = "to_scientific digits number", RAISES;
        /// A value as Navel prints it.
        Show = "show value", RAISES | FORCES;
        /// A value as `write` prints it.
        ToString = "to_string value", RAISES | FORCES;
        /// The items as one string, each as `write` prints it.
        Join = "join separator items", RAISES | FORCES;
        /// A string with the items in place of each `{}`.
        Format = "format text items", RAISES | FORCES;
        /// The parts of a string between separators.
        Split = "split separator text", RAISES | FORCES;
        /// The index at which `part` first starts, or `false`.
        Search = "search part text", RAISES | FORCES;
        /// Whether a string starts so.
        StartsWith = "starts_with start text", RAISES | FORCES;
        /// Whether a string ends so.
        EndsWith = "ends_with end text", RAISES | FORCES;
        /// A string without the blanks and line ends around it.
        Trim = "trim text", RAISES | FORCES;
        /// A string in capitals.
        Upper = "upper text", RAISES | FORCES;
        /// A string in small letters.
        Lower = "lower text", RAISES | FORCES;
        /// A string that is safe on a terminal, with its invisible characters named.
        Printable = "printable text", RAISES | FORCES;
        /// The number of bytes in a string.
        ByteLength = "byte_length text", RAISES | FORCES;
        /// The bytes of a string, as integers.
        ToBytes = "to_bytes text", RAISES | FORCES;
        /// The string with these bytes.
        FromBytes = "from_bytes bytes", RAISES | FORCES;
        /// A new place that holds one value.
        Cell = "cell value", MAKES;
        /// What a cell holds.
        Get = "get cell", READS | RAISES;
        /// Changes what a cell holds.
        Set = "set cell value", CHANGES | RAISES;
        /// A new array, with `value` at each index from 1.
        Array = "array count value", MAKES | RAISES;
        /// A new array of the items.
        ToArray = "to_array list", MAKES | RAISES | FORCES;
        /// The items of an array.
        ToList = "to_list array", READS | RAISES;
        /// A new table of a list of `key:value`.
        Table = "table entries", MAKES | RAISES | FORCES;
        /// The map of a list of `key:value`.
        ToMap = "to_map entries", RAISES | FORCES;
        /// Changes an item of an array or table.
        Store = "store collection key value", CHANGES | RAISES | FORCES;
        /// Takes a key out of a table.
        Delete = "delete table key", CHANGES | RAISES | FORCES;
        /// The number of items in an array, table or map.
        Size = "size collection", READS | RAISES;
        /// The value of a key in a map or table, or `otherwise`.
        Lookup = "lookup collection key otherwise", READS | RAISES | FORCES;
        /// Whether a map or table has a key.
        Has = "has collection key", READS | RAISES | FORCES;
        /// A map with one more key, or a new value for one.
        Bind = "bind map key value", RAISES | FORCES;
        /// A map without a key.
        Unbind = "unbind map key", RAISES | FORCES;
        /// The `key:value` of a map or table, sorted by key.
        Entries = "entries collection", READS | RAISES | FORCES;
        /// The `key:value` that a walk through a table starts with, or `()`.
        FirstEntry = "first_entry table", READS | RAISES;
        /// The `key:value` that follows a key in that walk, or `()`.
        NextEntry = "next_entry table key", READS | RAISES | FORCES;
        /// A number that only this cell, array, table or function has.
        IdentityOf = "identity_of thing", CHANGES | RAISES;
        /// Matches with no layout inside, and gives the text.
        Token = "token item", MAKES | RAISES | FORCES;
        /// Matches, and adds nothing to the tree.
        Hidden = "hidden item", MAKES | RAISES | FORCES;
        /// Matches a string that no more of a name follows.
        Keyword = "keyword text", MAKES | RAISES | FORCES;
        /// The ordered choice of a list of rules.
        OneOf = "one_of items", MAKES | RAISES | FORCES;
        /// The sequence of a list of rules.
        InTurn = "in_turn items", MAKES | RAISES | FORCES;
        /// A repeat with bounds.
        Between = "between least most item", MAKES | RAISES | FORCES;
        /// Says what to call a rule when it is expected.
        Called = "called description item", MAKES | RAISES | FORCES;
        /// Matches a rule, and makes a field of its tree.
        Tagged = "tagged name item", MAKES | RAISES | FORCES;
        /// Matches a rule, skipping any run of `layout` before each terminal.
        WithLayout = "with_layout layout item", MAKES | RAISES | FORCES;
        /// Matches a rule, and puts `change tree` in place of its tree.
        Mapped = "mapped item change", MAKES | RAISES | FORCES;
        /// Matches a rule, and calls `watch tree` for its effect on the parse.
        Watched = "watched item watch", MAKES | RAISES | FORCES;
        /// Matches a rule, and then the rule `next tree`.
        FollowedBy = "followed_by item next", MAKES | RAISES | FORCES;
        /// Tells the tools that the strings in `texts ()` would suit here.
        Offering = "offering item texts", MAKES | RAISES | FORCES;
        /// `[parsed tree]`, `[rejected problems]` or `[unfinished problems]`.
        Parse = "parse grammar text", CALLS;
        /// As `parse`, for the start of a text; gives `[parsed tree:rest]`.
        ParsePrefix = "parse_prefix grammar text", CALLS;
        /// During a parse, keeps a value for the rules that come later.
        Remember = "remember key value", CHANGES | RAISES | FORCES;
        /// During a parse, what was last remembered under a key.
        Recall = "recall key otherwise", READS | RAISES | FORCES;
        /// Ends the run with an error.
        Error = "error place message", RAISES | FORCES | ENDS;
        /// Reports an error in the program, and goes on.
        Reject = "reject place message", CHANGES | RAISES | FORCES;
        /// Reports a warning, and goes on.
        Warn = "warn place message", CHANGES | RAISES | FORCES;
        /// During a parse, makes the rule fail for this reason.
        Refuse = "refuse place message", CHANGES | RAISES | FORCES;
        /// Shows an error at once, which has no effect on the status.
        Report = "report place message", CHANGES | RAISES | FORCES;
        /// Tells the tools where a name was declared.
        Refer = "refer usage declaration", CHANGES;
        /// In `prepare`: gives an editor a text to show for a token or tree.
        Annotate = "annotate place text", CHANGES | RAISES | FORCES;
        /// The text that a token or tree was matched from.
        TextOf = "text_of tree", READS;
        /// `name:line:column` for the start of a token or tree.
        Position = "position tree", READS | RAISES;
        /// The column at which a token or tree starts.
        Column = "column tree", READS;
        /// A string again, as a file that messages can point into.
        Source = "source name text", MAKES | RAISES | FORCES;
        /// Whether the run is being traced.
        Tracing = "tracing ()", READS;
        /// Adds a step to the trace.
        Trace = "trace place rules term", CHANGES | RAISES | FORCES;
        /// Writes a value and a line end.
        Print = "print value", CHANGES | RAISES | FORCES;
        /// As `print`, to standard error.
        PrintError = "print_error value", CHANGES | RAISES | FORCES;
        /// The next line of input, or `false`.
        ReadLine = "read_line ()", CHANGES | RAISES;
        /// The next character of input, or `false`.
        ReadCharacter = "read_character ()", CHANGES | RAISES;
        /// The program's arguments.
        Arguments = "arguments ()", READS | RAISES;
        /// Ends the run.
        Exit = "exit status", CHANGES | RAISES | ENDS;
        /// The time in seconds, as a float.
        Clock = "clock ()", READS;
        /// Acts now on a Ctrl-C that is waiting.
        CheckInterrupt = "check_interrupt ()", READS | RAISES;
        /// Asks the host for an operation; the module `os` is made of these.
        Perform = "perform operation arguments", CHANGES | RAISES | FORCES;
        /// `[returned body ()]`, or `[suspended value:resume]` after a `suspend`.
        Delimit = "delimit label body", CALLS;
        /// Leaves the nearest `delimit` with this label, until `resume` is called.
        Suspend = "suspend label value", CALLS;
    }
    Prelude {
        /// Whether two values are one word.
        Same = "_same a b", PURE;
        /// Whether a value is a string that is not made of pairs.
        IsSlice = "_is_slice value", PURE;
        /// The number of characters.
        Length = "_length text", RAISES | FORCES;
        /// The start of a string.
        Take = "_take count text", RAISES | FORCES;
        /// The rest of a string.
        Drop = "_drop count text", RAISES | FORCES;
        /// Two strings as one.
        Append = "_append front back", RAISES | FORCES;
        /// Whether an item of a tree stands for many.
        IsPack = "_is_pack item", PURE;
        /// Whether the rest of a list is known to be in packs. It is never wrong to give `false`.
        IsPacked = "_is_packed list", PURE;
        /// Those items, and then the tail of a pair, which is left as it is.
        Unpack = "_unpack pack pair", RAISES;
        /// The rule that matches at the end.
        EndOfText = "_end_of_text ()", MAKES;
        /// A string, with the place of a token that is spelt otherwise.
        Respelt = "_respelt text token", RAISES | FORCES;
        /// Matches any one of the characters of a string.
        AnyOf = "_any_of characters", MAKES | RAISES | FORCES;
        /// The fixed texts that a rule can be all of.
        Spellings = "_spellings rule", MAKES | RAISES | FORCES;
        /// Matches a rule, and calls `leave context`, with the map that the context was before it.
        Leaving = "_leaving item leave", MAKES | RAISES | FORCES;
        /// What stands before a token or tree on its line, or `false` if it has no place.
        Margin = "_margin tree", READS;
        /// A field again, with the place of a field or of a list of them.
        Placed = "_placed place field", RAISES;
        /// Whether an editor is waiting for `annotate`.
        IsAnnotating = "_is_annotating ()", READS;
        /// Adds a judgment of a derivation to the trace.
        Derived = "_derived place rule judgment depth", CHANGES | RAISES | FORCES;
        /// What the tool that is running the program answers, which for most is `false`.
        Consult = "_consult topic details", CHANGES | RAISES | FORCES;
        /// Whether `suspend` would find this label.
        IsDelimited = "_is_delimited label", READS | RAISES | FORCES;
        /// Has all functions compiled soon, which each forked process would otherwise do for itself.
        CompileAhead = "_compile_ahead ()", CHANGES;
        /// `name:text` of another file of the program; `false` after a rejection, `true` if there are no files.
        Sibling = "_sibling place path", CHANGES | RAISES | FORCES;
        /// The tree of such a text, or `()`. Its messages, references and context are passed on.
        ParseSibling = "_parse_sibling grammar text", CALLS;
        /// Whether a rule is being matched.
        IsMatching = "_is_matching ()", READS;
        /// A recovery point.
        Recover = "_recover item piece skip", MAKES | RAISES | FORCES;
        /// A random sentence, or `false`.
        Generate = "_generate grammar seed size", CALLS;
        /// `body ()`, or `[raised value]`.
        Attempt = "_attempt body", CALLS;
        /// As `_attempt`, or `[faulted problem]` if that will be intercepted.
        Protect = "_protect body", CALLS;
        /// `body ()`, or `[faulted problem]`.
        Intercept = "_intercept body", CALLS;
        /// Goes on with a fault that `_protect` has stopped.
        PassOn = "_pass_on problem", RAISES | ENDS;
        /// Goes on from where `suspend` left off.
        Resume = "_resume frames value", CALLS;
    }
    Compiler {
        /// The sum.
        Add = "+ a b", RAISES;
        /// The difference.
        Subtract = "- a b", RAISES;
        /// The product.
        Multiply = "* a b", RAISES;
        /// The quotient.
        Divide = "/ a b", RAISES;
        /// The remainder.
        Remainder = "% a b", RAISES;
        /// Whether `a` comes before `b`.
        Less = "< a b", RAISES | FORCES;
        /// Whether `a` comes before `b` or with it.
        LessEqual = "<= a b", RAISES | FORCES;
        /// Whether `a` comes after `b`.
        Greater = "> a b", RAISES | FORCES;
        /// Whether `a` comes after `b` or with it.
        GreaterEqual = ">= a b", RAISES | FORCES;
        /// Whether two values are alike all through.
        Equal = "= a b", RAISES | FORCES;
        /// The first half.
        Head = "hd pair", RAISES | FORCES;
        /// The second half.
        Tail = "tl pair", RAISES | FORCES;
        /// An item of a list or an array.
        Index = "@ list index", READS | RAISES | FORCES;
        /// What a field of a tree holds.
        Select = "^ tree tag index", RAISES | FORCES;
        /// Whether a value is a field with a tag, which is a constant.
        HasTag = "has_tag value tag", PURE;
        /// A field with a tag, which is a constant.
        MakeField = "make_field value tag", PURE;
        /// Writes a value, and gives it.
        Write = "write value", CHANGES | RAISES | FORCES;
        /// The next line of input.
        Readln = "readln", CHANGES | RAISES;
        /// A place for the value of a name that is used before it is bound.
        Later = "later", MAKES;
        /// Binds that name.
        Fill = "fill later value", CHANGES | RAISES;
        /// The value of that name.
        Fetch = "fetch later", READS | RAISES;
        /// Puts each item in turn on the front of a list.
        PushAll = "push_all list items…", PURE;
        /// The items of a list, last first, and then `tail`.
        ReverseOnto = "reverse_onto list tail", PURE;
        /// The rule that braces stand for.
        Instantiate = "instantiate template holes…", MAKES;
        /// An array: the number of the arm that fits, and its variables.
        FindArm = "find_arm arms tree", TRACES | RAISES | FORCES;
        /// Says that no arm fits.
        NoArm = "no_arm value", RAISES | ENDS;
        /// Says that a pattern does not fit.
        Misfit = "misfit value", RAISES | ENDS;
        /// Notes an arm for coverage.
        Reached = "reached site", CHANGES;
        /// Calls an embedder's function.
        CallHost = "call_host function arguments…", CHANGES | RAISES | FORCES;
    }
}
