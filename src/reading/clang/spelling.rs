//! Takes apart, and tidies, types as clang prints them.

use crate::vocabulary::cpp::code::template_arguments;

pub fn plainer(spelling: &str) -> String {
    const PLAINER: [(&str, &str); 7] = [
        ("(anonymous namespace)::", ""),
        ("::__cxx11::", "::"),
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

/// The last list of template arguments in a spelling, if it ends with one.
pub fn arguments_in(spelling: &str) -> Vec<String> {
    let last = template_arguments(spelling).pop().filter(|(_, is_last)| *is_last);
    last.map(|(arguments, _)| arguments).unwrap_or_default()
}

pub fn leading_arguments(spelling: &str) -> Vec<String> {
    template_arguments(spelling).into_iter().next().unwrap_or_default().0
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
        assert_eq!(leading_arguments("<<int, char>, '>'>(int)"), ["<int, char>", "'>'"]);
        assert!(arguments_in("a::B<int>::C").is_empty());
    }
}
