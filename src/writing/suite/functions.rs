//! Cases that are plain functions or methods, as in CppUnit, TUT and many a project's own framework.

use std::collections::BTreeSet;

use minijinja::{Value, context};

use super::cases::Case;
use crate::reading::scan::{Code, Item, Scanned, lexer};
use crate::vocabulary::cpp::roles::words;

fn speaks_of_a_test(name: &str) -> bool {
    words(name).iter().any(|word| matches!(word.as_str(), "test" | "tests"))
}

/// Those that take nothing, and that are named as tests or handed to something that is.
pub fn of(file: &Scanned) -> Vec<&Item> {
    let code = &file.code;
    let is_registration = |at: &usize| code.at(at + 1) == "(" && speaks_of_a_test(code.at(*at));
    let registrations = (0..code.tokens.len()).filter(is_registration);
    let registered: BTreeSet<&str> =
        registrations.map(|at| code.at(code.after(at + 1) - 2)).collect();
    let is_one = |item: &&Item| {
        let takes_nothing = item
            .parameters
            .is_some_and(|open| matches!(code.texts(code.inside(open))[..], [] | ["void"]));
        let is_template =
            code.at(item.tokens.start) == "template" && code.at(item.tokens.start + 2) != ">";
        let runs_its_class = is_method(code, item)
            && words(&item.name).last().is_some_and(|word| word == "run")
            && item.scope.last().is_some_and(|class| speaks_of_a_test(class))
            && !registered.iter().any(|name| file.functions().any(|it| it.name == *name));
        takes_nothing
            && !is_template
            && ["void", "int", "bool"].iter().any(|it| file.has_specifier(item, it))
            && (speaks_of_a_test(&item.name) || registered.contains(&*item.name) || runs_its_class)
    };
    file.functions().filter(is_one).collect()
}

pub fn is_method(code: &Code, item: &Item) -> bool {
    item.is_in_class || item.is_qualified(code)
}

pub fn item_of<'a>(file: &'a Scanned, case: &Case) -> Option<&'a Item> {
    file.functions().find(|item| item.tokens == case.tokens)
}

/// What the entry's template needs in order to call it.
pub fn call(file: &Scanned, case: &Case) -> Option<Value> {
    let (code, item) = (&file.code, item_of(file, case)?);
    let is_the_name = |at: &usize| code.is(*at, lexer::Kind::Word) && code.at(*at) == item.name;
    let name = item.name_tokens.clone().rfind(is_the_name)?..item.parameters?;
    Some(context! {
        number => case.number,
        scope => item.scope.iter().map(|it| format!("::{it}")).collect::<String>(),
        name => code.texts(name).join(" "),
        is_method => is_method(code, item),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_case_is_known_by_its_name_or_by_its_registration() {
        let file = Scanned::of(
            "class Wav : Fixture { CPPUNIT_TEST(reads); void reads() {} void setUp() {} void testSize() {} };\n\
             void Uri::testPort() {}\ntemplate <> template <> void object::test<2>() {}\n\
             void latest() {}\nvoid test_with(int) {}\nData test_data() {}\ntemplate <class T> void test_any() {}\n",
        );
        let names: Vec<&str> = of(&file).iter().map(|it| &*it.name).collect();
        assert_eq!(names, ["reads", "testSize", "testPort", "test"]);
    }
}
