//! The further template arguments that a change calls for. No I/O.
//!
//! A `char` does not show that a wide letter was cut short, and an `int` does not show that it was
//! moved from, destroyed twice or lost.

use std::cmp::Reverse;
use std::sync::LazyLock;

use indexmap::IndexSet;
use regex::{Captures, Regex};

use crate::vocabulary::cpp::facts::{Arguments, TemplateArg};
use crate::vocabulary::cpp::lexer::has_word;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::{ALLOCATOR, ELEMENT};

/// An edited function with one of these in a word may do something to an element's life.
const HANDLING: [&str; 8] =
    ["move", "forward", "swap", "new", "destroy", "construct", "memcpy", "emplace"];
const BYTEWISE: [&str; 5] = ["memcpy", "memmove", "memset", "memcmp", "sizeof"];
const BYTES: [&str; 3] = ["char", "signed char", "unsigned char"];
const WIDE: [&str; 2] = ["wchar_t", "char16_t"];
/// A type, another of its kind, and the word that shows a project to use the other.
const RELATIVES: [(&str, &str, &str); 6] = [
    ("double", "float", "float"),
    ("float", "double", "double"),
    ("int", "unsigned long", "uint64_t"),
    ("int", "signed char", "int8_t"),
    ("unsigned int", "unsigned long", "uint64_t"),
    ("long", "unsigned long", "uint64_t"),
];

/// A word of the diff, and the type that a template of numbers is then tried at.
const NAMED: [(&str, &str); 7] = [
    ("char", "const char *"),
    ("is_pointer", "int *"),
    ("is_pointer_v", "int *"),
    ("is_floating_point", "double"),
    ("is_floating_point_v", "double"),
    ("is_unsigned", "unsigned int"),
    ("is_unsigned_v", "unsigned int"),
];
const PLAIN: [&str; 2] = ["int", "bool"];

/// Code with one of these depends on the width or the sign of a number.
const OF_RANGES: [&str; 5] =
    ["numeric_limits", "is_signed", "is_unsigned", "make_unsigned", "make_signed"];
/// Each way, a conversion between the two of a pair changes both.
const UNLIKE: [[&str; 2]; 3] =
    [["unsigned long", "int"], ["int", "unsigned long"], ["unsigned char", "long"]];

/// What is known of a change, for one template that leads to it.
pub struct Leads<'a> {
    /// Of the edited functions.
    pub source: String,
    /// The lines that only one revision has.
    pub diff: String,
    /// The types at which an edited private template behind it differs from base.
    pub differing: Vec<&'a str>,
    pub forbids_throwing_moves: bool,
    pub expects_failed_allocation: bool,
    /// Whether its file or a test near it has a word.
    pub is_used: &'a dyn Fn(&str) -> bool,
}

/// Best first. `own` are those at which it has been compared.
pub fn of(own: &[TemplateArg], leads: &Leads) -> Vec<Arguments> {
    let (called_for, alike) = types(own, leads).unwrap_or_default();
    let swapped = |pairs: Vec<(&str, &str)>| {
        Vec::from_iter(pairs.into_iter().map(|(from, to)| replaced(own, from, to)))
    };
    let all = [
        Vec::from_iter(with_allocators_that_differ(own, leads)),
        with_unlike_numbers(own, leads),
        swapped(called_for),
        with_other_flags(own, leads),
        Vec::from_iter(with_unlike_sizes(own)),
        swapped(alike),
    ];
    let tried = with(own, &[]);
    let others = all.into_iter().flatten().filter(|it| *it != tried);
    others.collect::<IndexSet<_>>().into_iter().collect()
}

type Swaps<'a> = Vec<(&'a str, &'a str)>;

/// Types to put in the place of others: those that the change calls for, then those of a like kind.
fn types<'a>(own: &'a [TemplateArg], leads: &'a Leads) -> Option<(Swaps<'a>, Swaps<'a>)> {
    let first = own.iter().find(|it| it.is_type && !it.name.is_empty())?.value.as_str();
    let said = words(&leads.source);
    let is_taken = |ty: &str| own.iter().any(|it| it.is_type && it.value == ty);

    let bare = first.trim_start_matches("const ").trim_end_matches([' ', '&']);
    let passed_on = leads.differing.iter().filter(|it| !is_taken(it)).map(|to| (bare, *to));
    let is_another = |ty: &&str| !is_taken(ty) && !is_a_parameter(ty, own, &leads.source);
    let asked = types_asked_about(&leads.diff).filter(is_another).map(|to| (first, to));
    // A count of elements and a count of bytes are alike where an element is one byte.
    let counts_bytes = said.iter().any(|word| BYTEWISE.contains(&word.as_str()));
    let larger = (counts_bytes && BYTES.contains(&first)).then_some((first, "int"));
    let handles = |word: &String| HANDLING.iter().any(|it| word.contains(it));
    let needs_elements = !leads.forbids_throwing_moves
        && (leads.expects_failed_allocation || said.iter().any(handles));
    let element = needs_elements.then_some((first.trim_end_matches([' ', '*']), ELEMENT));
    let named = NAMED.iter().filter(|it| PLAIN.contains(&first) && has_word(&leads.diff, it.0));
    let called_for =
        passed_on.chain(asked).chain(larger).chain(element).chain(named.map(|it| (first, it.1)));

    let is_letter = |it: &&TemplateArg| {
        it.is_type && (it.value == "char" || it.name.to_lowercase().contains("char"))
    };
    let letter = own.iter().find(is_letter).filter(|_| WIDE.into_iter().any(leads.is_used));
    let wide = letter.into_iter().flat_map(|it| WIDE.map(|to| (it.value.as_str(), to)));
    let relatives = RELATIVES.iter().filter(|it| is_taken(it.0) && (leads.is_used)(it.2));
    Some((called_for.collect(), wide.chain(relatives.map(|it| (it.0, it.1))).collect()))
}

fn is_a_parameter(name: &str, own: &[TemplateArg], source: &str) -> bool {
    own.iter().any(|it| it.name == name)
        || ["class", "typename"].iter().any(|it| has_word(source, &format!("{it} {name}")))
}

/// The types that code tells apart by name, with `typeid` or `is_same`.
fn types_asked_about(code: &str) -> impl Iterator<Item = &str> {
    static ASKING: LazyLock<Regex> = LazyLock::new(|| {
        let pattern =
            r"typeid ?\(([\w: *]+)\)|(?:is_same|is_same_v|same_as)<([\w: *]+),([\w: *]+)>";
        Regex::new(pattern).expect("it is a pattern")
    });
    let types = ASKING.captures_iter(code).flat_map(|it| [it.get(1), it.get(2), it.get(3)]);
    types.flatten().map(|it| it.as_str().trim()).filter(|it| !it.starts_with("typename "))
}

/// Every `std::allocator` equals every other, so memory may go back to the wrong one unseen.
fn with_allocators_that_differ(own: &[TemplateArg], leads: &Leads) -> Option<Arguments> {
    words(&leads.diff).iter().find(|it| ["alloc", "allocator"].contains(&it.as_str()))?;
    let mut arguments = with(own, &[]);
    for value in arguments.values_mut() {
        *value = value.replace("std::allocator<", &format!("{ALLOCATOR}<"));
    }
    Some(arguments)
}

fn with_unlike_numbers(own: &[TemplateArg], leads: &Leads) -> Vec<Arguments> {
    let is_integer = |it: &&TemplateArg| {
        let is_its = |word| ["signed", "unsigned", "char", "short", "int", "long"].contains(&word);
        it.is_type && it.value.split(' ').all(is_its)
    };
    let minds_ranges = OF_RANGES.iter().any(|it| has_word(&leads.source, it));
    match own.iter().filter(is_integer).collect::<Vec<_>>()[..] {
        [.., a, b] if minds_ranges => {
            UNLIKE.map(|[one, other]| with(own, &[(&a.name, one), (&b.name, other)])).into()
        }
        _ => Vec::new(),
    }
}

/// A member template's size that equals its class's hides which of the two the code uses.
fn with_unlike_sizes(own: &[TemplateArg]) -> Option<Arguments> {
    let sizes = || own.iter().filter(|it| !it.is_type && number_of(it).is_some_and(|it| it > 1));
    let is_shared = |it: &&TemplateArg| sizes().any(|of| !of.is_own && of.value == it.value);
    let shared = sizes().filter(|it| it.is_own).find(is_shared)?;
    Some(with(own, &[(&shared.name, &(number_of(shared)? / 2).to_string())]))
}

/// A value is spelled as `(unsigned int)4`.
fn number_of(argument: &TemplateArg) -> Option<u64> {
    argument.value.rsplit(')').next()?.parse().ok()
}

/// The other value of a `bool` that the edited functions read, and each bit that they test, as in
/// `flags & kStrict`. Those that are worded most like the diff come first.
fn with_other_flags(own: &[TemplateArg], leads: &Leads) -> Vec<Arguments> {
    static TESTING: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(\w+) ?& ?([A-Za-z_][\w:]*)").expect("it is a pattern"));
    let mut flags: Vec<(&str, &str, String)> = Vec::new();
    for argument in own.iter().filter(|it| !it.is_type && has_word(&leads.source, &it.name)) {
        let (name, value) = (argument.name.as_str(), &argument.value);
        if value.starts_with("(bool)") {
            flags.push((name, name, format!("!{value}")));
        }
        let tests = TESTING.captures_iter(&leads.source).map(|it| it.extract::<2>().1);
        let bits = tests.filter(|[tested, _]| *tested == name);
        flags.extend(bits.map(|[_, bit]| (bit, name, format!("{value} ^ {bit}"))));
    }
    let said = words(&leads.diff);
    let likeness = |flag: &str| words(flag).iter().filter(|it| said.contains(it)).count();
    flags.sort_by_cached_key(|(flag, ..)| Reverse(likeness(flag)));
    flags.iter().map(|(_, name, value)| with(own, &[(name, value)])).collect()
}

fn with(own: &[TemplateArg], values: &[(&str, &str)]) -> Arguments {
    let value = |it: &TemplateArg| {
        values.iter().find(|(name, _)| *name == it.name).map_or(it.value.clone(), |it| it.1.into())
    };
    own.iter().filter(|it| !it.name.is_empty()).map(|it| (it.name.clone(), value(it))).collect()
}

/// Other arguments follow, as an allocator follows its element.
fn replaced(own: &[TemplateArg], from: &str, to: &str) -> Arguments {
    let whole = format!(r"(^|[<,(] ?|const ){}( ?[>,)*&]|$)", regex::escape(from));
    let whole = Regex::new(&whole).expect("the type is escaped");
    let swapped = |found: &Captures| format!("{}{to}{}", &found[1], &found[2]);
    let types = own.iter().filter(|it| it.is_type);
    let values: Vec<_> =
        types.map(|it| (&it.name, whole.replace_all(&it.value, swapped))).collect();
    with(own, &Vec::from_iter(values.iter().map(|(name, value)| (name.as_str(), &**value))))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The arguments are named `A`, `B` and so on. All but the first are the function's own.
    fn tried(values: &[&str], source: &str, diff: &str) -> Vec<String> {
        let argument = |(value, name): (&&str, char)| TemplateArg {
            name: name.into(),
            value: value.to_string(),
            is_type: !value.starts_with('('),
            is_own: name != 'A',
        };
        let leads = Leads {
            source: source.into(),
            diff: diff.into(),
            differing: Vec::new(),
            forbids_throwing_moves: false,
            expects_failed_allocation: false,
            is_used: &|word| has_word(source, word),
        };
        let own: Vec<_> = values.iter().zip('A'..).map(argument).collect();
        let spelled = |it: Arguments| Vec::from_iter(it.into_values()).join("; ");
        of(&own, &leads).into_iter().map(spelled).collect()
    }

    #[test]
    fn the_types_in_a_typeid_or_is_same_are_tried_but_for_parameters() {
        let diff = "if (typeid(A) == typeid(long double) || std::is_same_v<std::string, U>) f<int, bool>();";
        assert_eq!(tried(&["int"], "template <class U>", diff), ["long double", "std::string"]);
    }

    #[test]
    fn a_type_is_replaced_wherever_it_stands_whole() {
        let own = ["char", "std::char_traits<char>", "const char *", "unsigned char"];
        let wide = "wchar_t; std::char_traits<wchar_t>; const wchar_t *; unsigned char";
        assert_eq!(tried(&own, "wchar_t", "")[0], wide);
    }

    #[test]
    fn the_flag_that_is_worded_like_the_diff_is_turned_first() {
        let source =
            "if (A & kComments) skip(); if (A & Flags::kNanAndInf) is_nan = B; x = y & kMask;";
        assert_eq!(
            tried(&["(int)0", "(bool)1"], source, "if (!is_nan)"),
            [
                "(int)0 ^ Flags::kNanAndInf; (bool)1",
                "(int)0 ^ kComments; (bool)1",
                "(int)0; !(bool)1"
            ]
        );
    }

    #[test]
    fn numbers_sizes_and_allocators_are_made_to_differ_where_the_code_minds() {
        assert_eq!(tried(&["int", "int"], "numeric_limits", "")[0], "unsigned long; int");
        assert_eq!(tried(&["(long)4", "(long)4"], "", ""), ["(long)4; 2"]);
        let list = ["int", "std::allocator<int>"];
        assert_eq!(tried(&list, "", "other.get_allocator()"), ["int; Allocator_<int>"]);
        for own in [&["int", "int"], &["(long)4", "(long)2"], &list] {
            assert_eq!(tried(own, "a + b", "a - b"), [""; 0]);
        }
    }
}
