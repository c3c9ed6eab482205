//! Finds what a project's own macro for a case defines, where it builds a fixture from its arguments.

use super::cases::Case;
use crate::reading::scan::{Code, ItemKind, Scanned};
use crate::vocabulary::cpp::lexer;

/// Macros that end in another.
const DEEPEST: usize = 6;

/// The class and the method whose body the case is, if its head has more to say than a name.
pub fn method_behind<'a>(
    code: &Code,
    case: &Case,
    files: impl Iterator<Item = &'a Scanned> + Clone,
) -> Option<(String, String)> {
    let mut words = code.texts(case.tokens.start..case.body).join(" ");
    words.contains(" , ").then_some(())?;
    for _ in 0..DEEPEST {
        let head = Code::new(words.into());
        let end = head.tokens.len();
        let open = (1..end).find(|at| head.at(*at) == "(" && head.after(*at) == end)?;
        let arguments = head.split_at_commas(head.inside(open));
        let arguments: Vec<Vec<&str>> = arguments.into_iter().map(|it| head.texts(it)).collect();
        let mut definitions = files.clone().flat_map(|file| {
            let macros = file
                .items
                .iter()
                .filter(|it| it.kind == ItemKind::Macro && it.name == head.at(open - 1));
            macros.map(|it| lexer::directive_parts(file.code.at(it.tokens.start)))
        });
        match definitions.find_map(|parts| expanded(&parts, &arguments)) {
            Some(expansion) => words = expansion.join(" "),
            None => {
                let [.., before, class, "::", method] = head.texts(0..open)[..] else {
                    return None;
                };
                let is_plain = before != "::" && lexer::is_word(class) && arguments.is_empty();
                return is_plain.then(|| (class.to_owned(), method.to_owned()));
            }
        }
    }
    None
}

/// `definition` has the words of a `#define` after the sign.
fn expanded(definition: &[&str], arguments: &[Vec<&str>]) -> Option<Vec<String>> {
    let ["define", _, "(", rest @ ..] = definition else { return None };
    let (parameters, body) = rest.split_at(rest.iter().position(|it| *it == ")")?);
    let parameters: Vec<&str> = parameters.iter().copied().filter(|it| *it != ",").collect();
    let (mut words, mut is_joined): (Vec<String>, bool) = (Vec::new(), false);
    for word in body[1..].iter().filter(|it| **it != "\\") {
        if *word == "##" {
            is_joined = true;
            continue;
        }
        let given = parameters.iter().position(|it| it == word).and_then(|at| arguments.get(at));
        let mut new =
            given.map_or(std::slice::from_ref(word), Vec::as_slice).iter().map(|it| it.to_string());
        if std::mem::take(&mut is_joined) {
            *words.last_mut()? += &new.next()?;
        }
        words.extend(new);
    }
    Some(words)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::writing::suite::cases;

    #[test]
    fn a_head_is_followed_through_other_macros_to_its_method() {
        let file = Scanned::of(
            "#define FIXTURE_TEST(name, base) struct run_##name : base { void go(); }; \\\n void run_##name::go()\n\
             #define TEXT_TEST(name, text) struct with_ ## name { Doc doc{text}; }; FIXTURE_TEST(name, with_ ## name)\n\
             #define PLAIN_TEST(suite, name) void suite##name()\n\
             TEXT_TEST(reads, f(1, 2)) {}\nPLAIN_TEST(a, b) {}\n",
        );
        let found: Vec<_> = cases::of(&file)
            .iter()
            .map(|it| method_behind(&file.code, it, [&*file].into_iter()))
            .collect();
        assert_eq!(found, [Some(("run_reads".to_owned(), "go".to_owned())), None]);
    }
}
