//! Takes apart, and tidies, types as clang prints them.

pub fn plainer(spelling: &str) -> String {
    const PLAINER: [(&str, &str); 7] = [
        ("(anonymous namespace)::", ""),
        ("std::__cxx11::", "std::"),
        ("std::basic_string<char>", "std::string"),
        ("std::basic_string_view<char>", "std::string_view"),
        ("std::basic_ostream<char>", "std::ostream"),
        ("std::basic_istream<char>", "std::istream"),
        ("__restrict", ""),
    ];
    PLAINER.iter().fold(spelling.to_string(), |text, (long, short)| text.replace(long, short))
}

/// Whether code can write it.
pub fn is_nameable(spelling: &str) -> bool {
    !["(lambda", "(unnamed", "type-parameter-"].iter().any(|mark| spelling.contains(mark))
}

/// Each outermost list of template arguments, and the offset at which it ends.
fn lists(spelling: &str) -> Vec<(Vec<String>, usize)> {
    let (mut lists, mut arguments) = (Vec::new(), Vec::new());
    let (mut depth, mut start) = (0, 0);
    for (at, letter) in spelling.char_indices() {
        match letter {
            '<' if depth == 0 => (depth, start) = (1, at + 1),
            _ if depth == 0 => {}
            '<' | '(' => depth += 1,
            '>' | ',' if depth == 1 => {
                let argument = spelling[start..at].trim();
                arguments.extend((!argument.is_empty()).then(|| argument.to_string()));
                (depth, start) = (i32::from(letter == ','), at + 1);
                lists.extend((depth == 0).then(|| (std::mem::take(&mut arguments), at + 1)));
            }
            '>' | ')' => depth -= 1,
            _ => {}
        }
    }
    lists
}

/// The last list of template arguments in a spelling, if it ends with one.
pub fn arguments_in(spelling: &str) -> Vec<String> {
    let last = lists(spelling).pop().filter(|(_, end)| *end == spelling.len());
    last.map(|(arguments, _)| arguments).unwrap_or_default()
}

pub fn leading_arguments(spelling: &str) -> Vec<String> {
    lists(spelling).into_iter().next().map(|(arguments, _)| arguments).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_one_list_at_its_own_commas() {
        let spelling = "a::B<int>::C<std::map<int, char>, bool (*)(int, int), 4>";
        assert_eq!(arguments_in(spelling), ["std::map<int, char>", "bool (*)(int, int)", "4"]);
        assert_eq!(leading_arguments(spelling), ["int"]);
        assert_eq!(
            leading_arguments("<int, <>, <char, long>>(int)"),
            ["int", "<>", "<char, long>"]
        );
        assert!(arguments_in("a::B<int>::C").is_empty());
    }
}
