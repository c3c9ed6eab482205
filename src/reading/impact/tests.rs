//! Changes to a small project, and what each is seen to affect.

use proptest::test_runner::{self, RngSeed, TestRunner};

use super::*;
use crate::reading::fixture::tree_of;
use crate::vocabulary::changed::Side;

const PROJECT: [(&str, &str); 6] = [
    (
        "limits.h",
        "constexpr int kBase = 4;
constexpr int kLimit = kBase * 2;
#define TWICE(x) \\
    ((x) * 2)
enum Level { Low, High };
// ensures: __out >= 0
int scale(int x, int by = 1);
int twice(int x);
int near(int x);
",
    ),
    (
        "scale.cpp",
        "#include \"limits.h\"
static int cut(int x) {
    if (x < 0) return 0;
    if (x > kLimit) return kLimit;
    return x;
}
int scale(int x, int by) { return cut(x) * by; }
int twice(int x) { return TWICE(x); }
bool is_high(Level level) { return level == High; }
DEFINE_GETTER(width, 3)
",
    ),
    (
        "far.cpp",
        "#include \"limits.h\"\nint near(int x) { return twice(x); }\nint mid(int x) { return near(x); }\n// ensures: __out % 2 == 0\nint far(int x) { return mid(x); }\n",
    ),
    (
        "other.cpp",
        "static int cut(int x) { return x; }\nstatic int twice(int x) { return x; }\n// ensures: __out == x\nint same(int x) { return twice(cut(x)); }\n",
    ),
    (
        "ring.h",
        "class Ring {\n public:\n  // ensures: size() > 0\n  void push();\n  void pop() { --size_; }\n  int size() const { return size_; }\n private:\n  int size_ = 0;\n};\n",
    ),
    (
        "ring.cpp",
        "#include \"ring.h\"\nvoid Ring::push() { ++size_; }\nint length(Text text) { return size(text); }\n",
    ),
];

fn impact_of(edits: &[(&str, &str, &str)]) -> Impact {
    let mut files: Vec<(&str, String)> =
        PROJECT.iter().map(|&(path, text)| (path, text.into())).collect();
    let mut changes = Vec::new();
    for &(path, old, new) in edits {
        let text = &mut files.iter_mut().find(|file| file.0 == path).unwrap().1;
        assert!(text.contains(old), "{old}");
        *text = text.replace(old, new);
        changes.push(FileChange { old: Some(path.into()), new: Some(path.into()) });
    }
    changes.dedup_by_key(|change| change.new.clone());
    let files: Vec<_> = files.iter().map(|(path, text)| (*path, text.as_str())).collect();
    let ((_base_folder, base), (_head_folder, head)) = (tree_of(&PROJECT), tree_of(&files));
    affected(&base, &head, &changes, &Config::default())
}

/// Each function as `name`, then `+` added, `-` removed, `*` edited, `!` contract edited, then
/// its first cause.
#[track_caller]
fn check(edits: &[(&str, &str, &str)], expected: &str) {
    let describe = |function: &Affected| {
        let mark = match (&function.base, &function.head) {
            (None, _) => "+",
            (_, None) => "-",
            _ if function.edited => "*",
            _ => "",
        };
        let contract = if function.contract_edited { "!" } else { "" };
        let cause = function.causes.first().map(|cause| format!(" {}:{}", cause.file, cause.line));
        format!("{}{mark}{contract}{}", function.name, cause.unwrap_or_default())
    };
    let found: Vec<String> = impact_of(edits).functions.iter().map(describe).collect();
    assert_eq!(found.join(", "), expected);
}

#[test]
fn comments_and_layout_change_nothing() {
    check(
        &[
            ("scale.cpp", "    return x;", "    // why\r\n    return\n\tx ;"),
            ("limits.h", "// ensures: __out >= 0", "/// Scales.\n/// ensures: __out>=0"),
            ("limits.h", "((x) * 2)", "( (x)*2 ) /* twice */"),
            ("limits.h", "High }", "High, Highest }"),
        ],
        "",
    );
}

#[test]
fn an_edited_contract_lists_the_definition_in_another_file() {
    check(&[("limits.h", ">= 0", ">= 1")], "scale!");
    check(
        &[("limits.h", "// ensures: __out >= 0\nint scale(int x, int by = 1);", "")],
        "scale! limits.h:6",
    );
    check(&[("ring.h", "  // ensures: size() > 0\n", "")], "Ring::push!");
}

#[test]
fn a_private_helper_is_shown_through_its_callers() {
    let edit =
        [("scale.cpp", "    if (x > kLimit)", "    if (x == 1) return 0;\n    if (x > kLimit)")];
    check(&edit, "cut* scale.cpp:4, scale scale.cpp:4");
    let functions = impact_of(&edit).functions;
    assert!(functions[0].is_private && functions[1].has_contract);
    assert_eq!(functions[0].callers, [1]);
    assert_eq!(functions[1].causes[0].function, Some(0));
}

#[test]
fn constants_macros_enumerators_and_defaults_reach_their_users() {
    check(&[("limits.h", "= 4", "= 5")], "cut limits.h:1, scale limits.h:1");
    check(&[("limits.h", "(x) * 2", "(x) * 3")], "twice limits.h:4, far limits.h:4");
    check(&[("limits.h", "Low, ", "Low, Middle, ")], "is_high limits.h:5");
    check(&[("limits.h", "by = 1", "by = 2")], "scale limits.h:7");
}

#[test]
fn a_joined_header_is_checked_through_its_parts() {
    let part = |step: u32| format!("inline int next(int x) {{ return x + {step}; }}\n");
    let whole =
        |step: u32, more: u32| format!("inline int other() {{ return {more}; }}\n{}", part(step));
    let impact = |more: u32| {
        let [(_base_folder, base), (_head_folder, head)] = [(1, 0), (2, more)]
            .map(|(step, more)| tree_of(&[("all.h", &whole(step, more)), ("part.h", &part(step))]));
        let changes =
            ["all.h", "part.h"].map(|it| FileChange { old: Some(it.into()), new: Some(it.into()) });
        affected(&base, &head, &changes, &Config::default())
    };
    let Impact { functions, changed, .. } = impact(0);
    assert_eq!((functions.len(), changed.lines.len()), (1, 1));
    let spans = &changed.targets[changed.lines[0].targets[0]].choices[0];
    let places: Vec<_> = spans.iter().map(|it| (it.file.as_str(), it.from.0)).collect();
    assert_eq!(places, [("part.h", 1), ("all.h", 2)]);
    // With an edit of its own, it is code like any other.
    assert_eq!(impact(1).functions.len(), 3);
}

#[test]
fn a_far_contract_is_reached_and_the_functions_between_are_not_listed() {
    check(
        &[("scale.cpp", "TWICE(x)", "x")],
        "twice* scale.cpp:8, near scale.cpp:8, far scale.cpp:8",
    );
}

#[test]
fn the_walk_goes_on_through_functions_that_no_header_declares_and_past_examples() {
    let users = "#include \"api.h\"
int inner(int x);
int middle(int x) { return inner(x); }
int outer(int x) { return middle(x); }
int beyond(int x) { return outer(x); }
";
    let [(_base_folder, base), (_head_folder, head)] = [1, 2].map(|step| {
        let inner = format!("int inner(int x) {{ return x + {step}; }}\n");
        let example = ("examples/show.cpp", "int inner(int x);\nint show() { return inner(1); }\n");
        tree_of(&[
            ("api.h", "int outer(int x);\n"),
            ("inner.cpp", &inner),
            ("users.cpp", users),
            example,
        ])
    });
    let change = FileChange { old: Some("inner.cpp".into()), new: Some("inner.cpp".into()) };
    let functions = affected(&base, &head, &[change], &Config::default()).functions;
    let names: Vec<&str> = functions.iter().map(|it| it.name.as_str()).collect();
    assert_eq!(names, ["inner", "middle", "outer"]);
}

#[test]
fn an_override_is_reached_by_the_callers_of_what_it_overrides() {
    let shape = "struct Shape { virtual int area() const = 0; int twice() const { return 2 * area(); } };\n\
                 inline int total(Shape *one) { return one->area(); }\n";
    let [(_base_folder, base), (_head_folder, head)] = [1, 2].map(|area| {
        let dot = format!(
            "#include \"shape.h\"\nstruct Round : Shape {{}};\nstruct Dot : public Round {{\n\
             Dot *self() {{ return this; }}\nint area() const override {{ return {area}; }} }};\n"
        );
        tree_of(&[("shape.h", shape), ("dot.h", &dot)])
    });
    let change = FileChange { old: Some("dot.h".into()), new: Some("dot.h".into()) };
    let functions = affected(&base, &head, &[change], &Config::default()).functions;
    let names: Vec<&str> = functions.iter().map(|it| it.name.as_str()).collect();
    assert_eq!(names, ["Dot::area", "Shape::twice", "total"]);
}

#[test]
fn a_member_reaches_the_contracts_of_its_class() {
    check(&[("ring.h", "--size_", "size_ -= 2")], "Ring::pop* ring.h:5, Ring::push ring.h:5");
    check(&[("ring.h", "return size_", "return 0")], "Ring::size* ring.h:6, Ring::push ring.h:6");
}

#[test]
fn renamed_moved_and_reshaped_functions_keep_their_identity() {
    let renamed = impact_of(&[("scale.cpp", "cut(", "clip("), ("scale.cpp", "x < 0", "x <= 0")]);
    let clip = &renamed.functions[0];
    assert_eq!((clip.name.as_str(), clip.causes[0].line), ("clip", 3));
    assert_eq!(clip.base.as_ref().unwrap().short_name, "cut");

    let is_high = "bool is_high(Level level) { return level == High; }";
    check(
        &[("scale.cpp", is_high, ""), ("ring.cpp", "int length", &format!("{is_high} int length"))],
        "",
    );
    check(&[("scale.cpp", "Level level", "int level, bool")], "is_high* scale.cpp:9");
    check(&[("scale.cpp", is_high, "void reset() {}")], "reset+ scale.cpp:9, is_high- scale.cpp:9");
}

#[test]
fn a_line_that_cannot_be_placed_is_handed_on() {
    let unplaced = impact_of(&[("scale.cpp", "width, 3", "width, 4")]).unplaced;
    let found: Vec<_> = unplaced.iter().map(|u| (u.file.as_str(), u.lines.clone())).collect();
    assert_eq!(found, [("scale.cpp", 10..=10)]);
}

#[test]
fn contracts_are_traced_to_definitions_and_strays_are_told() {
    let mut files = PROJECT.to_vec();
    files.push(("stray.h", "// ensures: true\n\nint a() {}\n// ensures: true\nint undefined();"));
    let (_folder, tree) = tree_of(&files);
    let found = contracted(&tree, &Config::default());
    let names: Vec<_> = found.functions.iter().map(|place| &place.short_name).collect();
    assert_eq!(names, ["far", "same", "push", "scale"]);
    assert_eq!(found.strays, [("stray.h".into(), 1), ("stray.h".into(), 4)]);
}

#[test]
fn a_changed_condition_is_paired_with_the_statement_that_it_guards() {
    let text = |limit| {
        format!("int f(int a) {{\n  if (a > {limit}) {{\n    return 1;\n  }}\n  return 0;\n}}\n")
    };
    let [(_base_folder, base), (_head_folder, head)] =
        [1, 2].map(|it| tree_of(&[("f.cpp", &text(it))]));
    let change = FileChange { old: Some("f.cpp".into()), new: Some("f.cpp".into()) };
    let changed = affected(&base, &head, &[change], &Config::default()).changed;
    let line = |target: usize| changed.targets[target].choices[0][0].from.0;
    let lines: Vec<_> = changed.branches.iter().map(|it| (line(it.0), line(it.1))).collect();
    assert_eq!((lines, changed.lines.len()), (vec![(2, 3)], 1));
}

#[test]
fn a_statement_of_a_lambda_counts_by_itself_and_not_by_a_use_of_the_lambda() {
    let text = |value| {
        format!(
            "auto f = [](int a) {{\n  if (a) {{\n    return {value};\n  }}\n  return 0;\n}};\n\
             int g() {{ return f(0); }}\n"
        )
    };
    let [(_base_folder, base), (_head_folder, head)] =
        [1, 2].map(|it| tree_of(&[("f.cpp", &text(it))]));
    let change = FileChange { old: Some("f.cpp".into()), new: Some("f.cpp".into()) };
    let changed = affected(&base, &head, &[change], &Config::default()).changed;
    let spans = &changed.targets[changed.lines[0].targets[0]].choices[0];
    assert_eq!(spans.iter().map(|it| (it.from.0, it.to.0)).collect::<Vec<_>>(), [(3, 3)]);
}

/// Each statement has a number of its own, and is kept, rewritten, moved down, indented or deleted.
#[test]
fn the_changed_lines_are_those_of_the_edited_statements_whatever_the_layout() {
    let seeded = test_runner::Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..test_runner::Config::default()
    };
    let fates = (proptest::collection::vec(0..4_u8, 1..12), proptest::bool::ANY);
    let outcome = TestRunner::new(seeded).run(&fates, |(fates, deletes)| {
        let [mut old, mut new] = [0; 2].map(|_| vec!["void f(int *a) {".to_owned()]);
        let mut expected = Vec::new();
        for (number, fate) in fates.into_iter().enumerate() {
            let statement = format!("a[{number}] = 1;");
            old.push(statement.clone());
            match fate {
                0 => new.push(statement),
                1 => new.extend(["// Why.".into(), String::new(), statement]),
                2 => new.push(format!("\t{}", statement.replace(' ', "  "))),
                _ if deletes => expected.push((Side::Base, old.len() as u32)),
                _ => {
                    new.push(statement.replace('=', "+="));
                    expected.push((Side::Head, new.len() as u32));
                }
            }
        }
        let tree = |lines: Vec<String>| tree_of(&[("f.cpp", &(lines.join("\n") + "\n}\n"))]);
        let [(_base_folder, base), (_head_folder, head)] = [old, new].map(tree);
        let change = FileChange { old: Some("f.cpp".into()), new: Some("f.cpp".into()) };
        let lines = affected(&base, &head, &[change], &Config::default()).changed.lines;
        let found: Vec<_> = lines.iter().map(|it| (it.side, it.line)).collect();
        proptest::prop_assert_eq!(found, expected);
        Ok(())
    });
    outcome.unwrap();
}
