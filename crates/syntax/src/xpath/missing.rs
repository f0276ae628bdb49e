//! What XPath 3.1 and XQuery have and Arb lacks, each with the nearest way.

/// For a token where an operator or the end should stand, `before` and `rest` being the text
/// on its two sides.
pub fn after_operand(before: &str, rest: &str, word: &str) -> Option<&'static str> {
    Some(match word {
        "where" => {
            "`where` is XQuery, which Arb lacks; use a predicate, as in `for $a in //a[b] return …`"
        }
        "order" | "stable" => "`order by` is XQuery, which Arb lacks; use --sort, or sort(…)",
        "group" => "`group by` is XQuery, which Arb lacks; use --tally, or distinct-values(…)",
        "at" => "`at` is XQuery, which Arb lacks; use `!` and position(), as in `//a ! position()`",
        "for" | "let" => "a second clause is XQuery, which Arb lacks; put `return` before it",
        "instance" | "treat" => {
            "Arb has no `instance of` and no `treat as`; test a node as in `self::element()`"
        }
        "cast" | "as" => {
            "Arb declares no types and has no `cast as`; call xs:double(…) or xs:string(…)"
        }
        "castable" => "Arb has no `castable as`; a text is a number if `number(.) = number(.)`",
        _ if rest.starts_with('?') => {
            "Arb has no `?`, since maps and arrays only shape results; name the part with `let`"
        }
        _ if rest.starts_with('(') && before.ends_with('}') => CALL,
        _ if rest.starts_with('#') => FUNCTION_VALUES,
        _ if rest.starts_with('{') => CONSTRUCTORS,
        _ => return None,
    })
}

pub const CALL: &str = "a map or a variable cannot be called in Arb; name the part with `let`";

pub const FUNCTION_VALUES: &str = "Arb has no functions as values; use `!` to map, a predicate to \
    filter, and --sort to order by a key";

pub const CONSTRUCTORS: &str = "making nodes is XQuery, which Arb lacks; use --wrap for a root \
    element, and --field or map{…} for rows";

pub const PROLOG: &str = "declarations are XQuery, which Arb lacks; bind a prefix with -N and a \
    variable with --var or `let`";

pub const TYPED_TESTS: &str = "a test has no type and no inner test in Arb; use a predicate, as in \
    `document-node()[a]`";
