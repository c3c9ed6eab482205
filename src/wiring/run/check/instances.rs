//! Compares an edited template again at other arguments, where its likeliest show no difference.
//!
//! A `char` does not show that a wide letter was cut short, and an `int` does not show that it was
//! moved from, destroyed twice or lost.

use std::sync::LazyLock;

use futures_util::future::join;
use indexmap::IndexSet;
use regex::{Captures, Regex};

use super::worklist::{Side, Worklist};
use super::{compare, drivers};
use crate::reading::includes::tests_near;
use crate::thinking::gate::case::{Case, Comparison};
use crate::vocabulary::changed::CodeLine;
use crate::vocabulary::cpp::facts::{Arguments, TemplateArg};
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::ELEMENT;

/// For each template, and in all. Each costs a parse and a compile of both revisions.
const MOST_EACH: usize = 2;
const MOST_IN_ALL: usize = 6;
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

/// Tests seldom have elements that throw, and a helper that differs is a strong lead. So these do
/// not wait for the tests.
pub async fn at_the_likeliest(worklist: &mut Worklist<'_>) {
    try_each(worklist, true).await;
}

pub async fn at_other_types(worklist: &mut Worklist<'_>) {
    try_each(worklist, false).await;
}

async fn try_each(worklist: &mut Worklist<'_>, is_early: bool) {
    let mut tries = Vec::new();
    for position in worklist.those(|_| true).into_iter().filter(|it| is_the_way_in(worklist, *it)) {
        tries.extend(
            others(worklist, position)
                .into_iter()
                .enumerate()
                .map(|(turn, it)| (turn, position, it)),
        );
    }
    tries.sort_by_key(|(turn, ..)| *turn);
    tries.truncate(MOST_IN_ALL);
    tries.retain(|(_, position, arguments)| {
        let mut leads = differing_helpers(worklist, &worklist.cases[*position]);
        let has_a_lead = leads.any(|lead| arguments.values().any(|it| it.contains(&lead.value)));
        is_early == (has_a_lead || arguments.values().any(|it| it.contains(ELEMENT)))
    });
    for (_, position, arguments) in tries {
        let is_open =
            drivers::open_lines(worklist).iter().any(|it| leads_to(&worklist.cases[position], it));
        if is_open && !worklist.context.tools.out_of_time() {
            compare_at(worklist, position, &arguments).await;
        }
    }
}

/// Nobody can give a private template other arguments, but its public callers pass theirs on.
fn is_the_way_in(worklist: &Worklist, position: usize) -> bool {
    let case = &worklist.cases[position];
    let mut edited = case.roots.iter().filter_map(|root| root.case);
    !case.is_private && edited.any(|it| it == position || worklist.cases[it].is_private)
}

fn leads_to(case: &Case, line: &CodeLine) -> bool {
    case.roots.iter().filter_map(|root| root.case).any(|it| line.is_of(it))
}

async fn compare_at(
    worklist: &mut Worklist<'_>,
    position: usize,
    arguments: &Arguments,
) -> Option<()> {
    let context = worklist.context;
    let (case, entry) = (&mut worklist.cases[position], &mut worklist.entries[position]);
    case.difference().is_none().then_some(())?;
    context.progress.stage("Comparing at other template arguments", 1);
    let (base, head) = (entry.subject(Side::Base)?, entry.subject(Side::Head)?);
    let (base, head) =
        join(base.with_arguments(context, arguments), head.with_arguments(context, arguments))
            .await;
    let (base, head) = (base?, head?);
    let (comparison, rig) = compare::alone(context, &base, &head).await;
    if !matches!(comparison, Comparison::Impossible(_)) {
        let instantiations = head.case().row.instantiations.into_iter();
        case.row.instantiations.extend(instantiations.map(|it| format!("{it} (a guess)")));
    }
    if matches!(comparison, Comparison::Differs(..)) {
        (case.comparison, entry.base, entry.pair_rig) = (Some(comparison), Some(Ok(base)), rig);
    }
    Some(())
}

/// The further arguments that are worth a try for this function, best first.
fn others(worklist: &Worklist, position: usize) -> Vec<Arguments> {
    let (case, entry, change) =
        (&worklist.cases[position], &worklist.entries[position], worklist.change);
    let (Some(base), Some(head), Some(Comparison::Same(_))) =
        (entry.subject(Side::Base), entry.subject(Side::Head), &case.comparison)
    else {
        return Vec::new();
    };
    let (sides, own) = ([base.function(), head.function()], &head.function().template_args);
    let Some(first) = own.iter().find(|it| it.is_type && !it.name.is_empty()) else {
        return Vec::new();
    };

    let edited = case.roots.iter().filter_map(|root| root.case);
    let said: Vec<String> = edited.flat_map(|it| words(&worklist.cases[it].row.source)).collect();
    let handles = |word: &String| HANDLING.iter().any(|it| word.contains(it));
    let needs_elements = sides.iter().all(|it| !it.effects.forbids_throwing_moves)
        && (sides.iter().any(|it| it.effects.expects_failed_allocation)
            || said.iter().any(handles));
    let element = needs_elements.then_some((first.value.trim_end_matches([' ', '*']), ELEMENT));

    let mut files = tests_near(&change.base, &change.config, &head.unit.file);
    files.push(head.unit.file.clone());
    let is_used = |word: &str| {
        files.iter().any(|it| change.base.text(it).is_ok_and(|it| lexer::has_word(&it, word)))
    };
    let is_taken = |ty: &str| own.iter().any(|it| it.is_type && it.value == ty);
    let is_letter = |it: &&TemplateArg| {
        it.is_type && (it.value == "char" || it.name.to_lowercase().contains("char"))
    };
    let letter = own.iter().find(is_letter).filter(|_| WIDE.iter().any(|it| is_used(it)));
    let wide = letter.into_iter().flat_map(|it| WIDE.map(|to| (it.value.as_str(), to)));
    let relatives = RELATIVES.iter().filter(|(from, _, word)| is_taken(from) && is_used(word));
    // A count of elements and a count of bytes are alike where an element is one byte.
    let counts_bytes = said.iter().any(|word| BYTEWISE.contains(&word.as_str()));
    let larger = Some((first.value.as_str(), "int"))
        .filter(|(from, _)| counts_bytes && BYTES.contains(from));
    let is_said = |word: &str| change.edits().any(|(_, text)| lexer::has_word(text, word));
    let named = NAMED.iter().filter(|(word, _)| PLAIN.contains(&&*first.value) && is_said(word));
    let asked: Vec<&str> = change.edits().flat_map(|(_, line)| types_asked_about(line)).collect();
    let is_another = |ty: &&str| !is_taken(ty) && own.iter().all(|it| it.name != *ty);
    let asked = asked.into_iter().filter(is_another).collect::<IndexSet<_>>();
    let passed_on = differing_helpers(worklist, case).filter(|it| !is_taken(&it.value));
    let bare = first.value.trim_start_matches("const ").trim_end_matches([' ', '&']);
    let pairs = (passed_on.map(|it| (bare, it.value.as_str())))
        .chain(asked.into_iter().map(|to| (first.value.as_str(), to)))
        .chain(larger)
        .chain(element)
        .chain(named.map(|(_, to)| (first.value.as_str(), *to)))
        .chain(wide)
        .chain(relatives.map(|(from, to, _)| (*from, *to)));
    pairs
        .filter(|(from, to)| from != to)
        .take(MOST_EACH)
        .map(|(from, to)| replaced(own, from, to))
        .collect()
}

/// The types that a line tells apart by name, with `typeid` or `is_same`.
fn types_asked_about(line: &str) -> impl Iterator<Item = &str> {
    static ASKING: LazyLock<Regex> = LazyLock::new(|| {
        let pattern =
            r"typeid ?\(([\w: *]+)\)|(?:is_same|is_same_v|same_as)<([\w: *]+),([\w: *]+)>";
        Regex::new(pattern).expect("it is a pattern")
    });
    let types = ASKING.captures_iter(line).flat_map(|it| [it.get(1), it.get(2), it.get(3)]);
    types.flatten().map(|it| it.as_str().trim()).filter(|it| !it.starts_with("typename "))
}

/// The type arguments at which the edited private templates behind a function differ from base.
fn differing_helpers<'a>(
    worklist: &'a Worklist,
    caller: &'a Case,
) -> impl Iterator<Item = &'a TemplateArg> {
    let differs =
        |at: &usize| worklist.cases[*at].is_private && worklist.cases[*at].difference().is_some();
    let helpers = caller.roots.iter().filter_map(|root| root.case).filter(differs);
    let functions = helpers.filter_map(|at| worklist.entries[at].subject(Side::Head));
    functions
        .flat_map(|it| it.function().template_args.iter().rev())
        .filter(|it| it.is_type && it.is_own)
}

/// Other arguments follow, as an allocator follows its element.
fn replaced(arguments: &[TemplateArg], from: &str, to: &str) -> Arguments {
    let whole = format!(r"(^|[<,(] ?|const ){}( ?[>,)*&]|$)", regex::escape(from));
    let whole = Regex::new(&whole).expect("the type is escaped");
    let value = |it: &TemplateArg| match it.is_type {
        true => whole
            .replace_all(&it.value, |found: &Captures| format!("{}{to}{}", &found[1], &found[2]))
            .into_owned(),
        false => it.value.clone(),
    };
    arguments
        .iter()
        .filter(|it| !it.name.is_empty())
        .map(|it| (it.name.clone(), value(it)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_asks_about_the_types_in_its_typeid_and_is_same() {
        let line = "if (typeid(T) == typeid(long double) || std::is_same_v<std::string, U>) f<int, bool>();";
        assert!(types_asked_about(line).eq(["T", "long double", "std::string", "U"]));
    }

    #[test]
    fn a_type_is_replaced_wherever_it_stands_whole() {
        let arguments =
            ["char", "std::char_traits<char>", "const char *", "unsigned char"].map(|value| {
                TemplateArg { name: value.into(), value: value.into(), is_type: true, is_own: true }
            });
        let values: Vec<String> = replaced(&arguments, "char", "wchar_t").into_values().collect();
        assert_eq!(
            values,
            ["wchar_t", "const wchar_t *", "std::char_traits<wchar_t>", "unsigned char"]
        );
    }
}
