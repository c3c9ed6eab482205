//! Tells from the words of a macro's name what kind of assertion it is, in any framework.

use crate::vocabulary::cpp::roles::words;

/// What comes before one of these is the name of a framework or a project.
const VERBS: &[&str] = &["assert", "assertv", "expect", "check", "require", "verify", "warn"];
const ONLY_REPORT: &[&str] = &[
    "SCOPED_TRACE",
    "INFO",
    "UNSCOPED_INFO",
    "CAPTURE",
    "MESSAGE",
    "SUCCEED",
    "BOOST_TEST_MESSAGE",
    "BOOST_TEST_INFO",
    "BOOST_TEST_CHECKPOINT",
];

/// The macro of `runtime/suite/assertions.hpp` that stands for this one. None for a name that says
/// more than how to compare, as `EXPECT_PARSES` does: such a macro may make calls of its own.
pub fn shape(name: &str) -> Option<&'static str> {
    match name {
        "assert" | "BOOST_TEST" => return Some("CG_TRUE"),
        "FAIL" | "ADD_FAILURE" | "FAIL_CHECK" | "BOOST_FAIL" | "BOOST_ERROR" => {
            return Some("CG_FAIL");
        }
        _ if ONLY_REPORT.contains(&name) => return Some("CG_IGNORED"),
        "QCOMPARE" => return Some("CG_EQUAL"),
        "QVERIFY" => return Some("CG_TRUE"),
        // CppUnit has the message first.
        "CPPUNIT_ASSERT_MESSAGE" => return Some("CG_LAST"),
        "CPPUNIT_ASSERT_EQUAL_MESSAGE" => return Some("CG_SAYING_EQUAL"),
        "CPPUNIT_FAIL" => return Some("CG_FAIL"),
        _ if name.contains(char::is_lowercase) => return shape_in_small_letters(name),
        _ if name.contains("STATIC") => return None,
        _ => {}
    }
    let words = words(name);
    // `TEST_EQ` compares, where `TEST` and `TEST_F` are cases.
    let compares = |at: &usize| {
        words[*at] == "test"
            && matches!(&words[at + 1..], [how] if ["eq", "equal", "ne", "true", "false"].contains(&&**how))
    };
    let verb = words.iter().position(|word| VERBS.contains(&word.as_str()));
    let verb = verb.or_else(|| (0..words.len()).find(compares))?;
    let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
    let rest = words[verb + 1..].iter().map(String::as_str);
    let rest: Vec<&str> = rest.filter(|word| !["message", "msg", "unary"].contains(word)).collect();
    Some(match rest[..] {
        _ if has(&["death", "exit", "fail", "abort"]) => "CG_IGNORED",
        ["nothrow"] | ["no", "throw"] | ["no", "fatal", "failure"] => "CG_NO_THROW",
        ["throw" | "throws", ..] if has(&["with", "matches", "msg", "message"]) => "CG_THROWS_WITH",
        ["throws"] | ["any", "throw"] => "CG_THROWS",
        ["throw"] | ["throws", "as"] => "CG_THROWS_AS",
        [] if has(&["assertv", "loop"]) => "CG_LAST",
        [] if has(&["message"]) => "CG_TRUE_SAYING",
        [] | ["true" | "ok"] => "CG_TRUE",
        ["false"] => "CG_FALSE",
        ["eq" | "equal" | "equals"] => "CG_EQUAL",
        ["streq"] | ["str" | "string", "eq" | "equal"] => "CG_TEXT",
        ["near" | "delta"] | ["double" | "doubles" | "float", "eq" | "equal"] => "CG_NEAR",
        ["ne" | "neq"] | ["not", "equal"] => "CG_NE",
        ["lt"] => "CG_LT",
        ["le"] => "CG_LE",
        ["gt"] => "CG_GT",
        ["ge"] => "CG_GE",
        ["that" | "strne" | "strcaseeq" | "close"] | ["array", "equal" | "close"] => "CG_THAT",
        _ => return None,
    })
}

/// Such a name may be a function's, and `check_equal(text, 3)` may well parse its text.
fn shape_in_small_letters(name: &str) -> Option<&'static str> {
    (name.contains("ssert")).then_some(())?;
    let words = words(name);
    match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [.., "assert", "true"] => Some("CG_TRUE"),
        [.., "assert", "false"] => Some("CG_FALSE"),
        [.., "assert", "equal" | "equals"] => Some("CG_EQUAL"),
        [owner, "assert"] if owner != "static" && name.contains('_') => Some("CG_TRUE"),
        _ => None,
    }
}

pub fn is_section(name: &str) -> bool {
    let name = name.trim_start_matches("AND_").trim_start_matches("DYNAMIC_");
    matches!(name, "SECTION" | "SUBCASE" | "DOCTEST_SUBCASE" | "GIVEN" | "WHEN" | "THEN")
}

/// A function of the test's own that is handed what to check, such as `check_equal`.
pub fn is_checker(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["test", "check", "expect", "assert", "verify", "ensure"].iter().any(|word| name.contains(word))
}

/// A function that says yes or no about a text, as `ends_with` does. The text itself says more.
pub fn is_text_predicate(name: &str) -> bool {
    let name = name.to_ascii_lowercase().replace('_', "");
    ["startswith", "endswith", "beginswith", "contains", "hasprefix", "hassuffix", "hassubstr"]
        .iter()
        .any(|it| name.ends_with(it))
}

#[cfg(test)]
mod tests {
    use super::shape;

    #[test]
    fn names_of_any_framework_come_down_to_a_few_shapes() {
        let known = [
            ("EXPECT_EQ BOOST_CHECK_EQUAL MYLIB_ASSERT_EQUAL", Some("CG_EQUAL")),
            ("assert REQUIRE ASSERT_TRUE ASSERT_OK", Some("CG_TRUE")),
            ("CHECK_MESSAGE", Some("CG_TRUE_SAYING")),
            ("CHECK_NOTHROW ASSERT_NO_FATAL_FAILURE", Some("CG_NO_THROW")),
            ("ASSERTV LOOP3_ASSERT", Some("CG_LAST")),
            ("EXPECT_THROW CHECK_THROWS_AS", Some("CG_THROWS_AS")),
            ("EXPECT_THROW_MSG CHECK_THROWS_WITH_AS", Some("CG_THROWS_WITH")),
            ("EXPECT_DEATH ASSERT_SAFE_FAIL SCOPED_TRACE", Some("CG_IGNORED")),
            ("TEST_EQ BOOST_TEST_EQ assertEqual my_assert_equals QCOMPARE", Some("CG_EQUAL")),
            ("assertTrue my_assert", Some("CG_TRUE")),
            ("EXPECT_CALL EXPECT_PARSES STATIC_ASSERT check ASSERT_OK_AND_ASSIGN", None),
            ("TEST TEST_F static_assert check_equal assertParses", None),
        ];
        for (names, wanted) in known {
            names.split(' ').for_each(|name| assert_eq!(shape(name), wanted, "{name}"));
        }
    }
}
