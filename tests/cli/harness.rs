//! Generated harnesses: the inputs that they make, how those are spelled, and the user's own.

use std::process::Command;

use serde_json::Value;

use crate::support::{Fixture, findings, function, rows};

const VALUES: &str = include_str!("../fixtures/harness/values.cpp");
const CLASSES: &str = include_str!("../fixtures/harness/classes.cpp");
const SET_UP: &str = include_str!("../fixtures/harness/set_up.cpp");
const FAULTS: &str = include_str!("../fixtures/harness/faults.cpp");

fn text<'a>(row: &'a Value, field: &str) -> &'a str {
    row[field].as_str().unwrap_or_default()
}

/// The newest clang that the set-up script may have installed.
fn clang() -> String {
    let mut names =
        (16..40).rev().map(|version| format!("clang++-{version}")).chain(["clang++".to_string()]);
    names
        .find(|name| Command::new(name).arg("--version").output().is_ok())
        .expect("run scripts/setup")
}

/// The one finding on the function.
fn finding<'a>(report: &'a Value, name: &str) -> &'a Value {
    let all = findings(report, name);
    assert_eq!(all.len(), 1, "{name}: {all:?}");
    all[0]
}

/// Builds a reproducer with the command in its own first lines, and runs it.
pub fn reproducer_passes(fixture: &Fixture, finding: &Value) -> bool {
    let program = text(finding, "reproducer");
    fixture.write("reproducer.cpp", program);
    let line = program.lines().find_map(|line| line.strip_prefix("//   ")).unwrap();
    let (command, _) = line.split_once(" && ").unwrap();
    let build =
        Command::new("sh").arg("-c").arg(command).current_dir(fixture.root()).output().unwrap();
    assert!(build.status.success(), "{program}\n{}", String::from_utf8_lossy(&build.stderr));
    Command::new(fixture.root().join("reproducer")).output().unwrap().status.success()
}

#[test]
fn finds_a_small_input_of_every_kind_and_spells_it_as_code_that_compiles() {
    let fixture = Fixture::with_host(&[("values.cpp", VALUES), ("classes.cpp", CLASSES)]);
    let report = fixture.report(&["verify"]);
    let spelled = [
        ("values::of_integers", "long a = -90210;\nunsigned short b = 700;\nchar c = '\\n';"),
        ("values::of_floats", "quiet_NaN()"),
        ("values::of_enum", "values::Suit::Spades"),
        ("values::of_c_string", r#"text = "a\"b";"#),
        ("values::of_buffer", "new int[3]{0, 0, 77};\nunsigned long count = 3;"),
        ("values::of_range", "last = first + 2;"),
        ("values::of_out_parameter", "int in = 5;"),
        ("values::of_a_name_that_hides_its_type", "tm_min = 9;"),
        ("values::inner::in_an_anonymous_namespace", "int a = 41;"),
        ("values::inner::template_in_one", "int a = 43;"),
        ("values::of_strings", r#"std::string a("left");"#),
        ("values::of_nested", r#"{std::string("x")}"#),
        ("values::of_map", "std::set<int> seen{4};"),
        ("values::of_sums", "std::optional<int> a(3);"),
        ("values::of_products", "c[2] = 9;"),
        ("values::of_smart_pointers", "new int(6)"),
        ("values::of_arrays", "int cells[3]{};"),
        ("values::of_time", "span(1500L)"),
        ("values::of_streams", r#"in(std::string("7"))"#),
        ("values::of_iterators", "first_range{0, 0};"),
        ("values::of_callables", "return a0 > a1;"),
        ("values::of_field_pointer", "field = &values::Point::y;"),
        ("values::of_method_pointer", "read = &values::Dial::high;"),
        ("values::of_null_member_pointer", "field = nullptr;"),
        ("values::of_template", "new int[1]{12}"),
        (
            "classes::Tally::is_full",
            "self(3);\nself.add();\nself.add();\nself.add();\nself.is_full();",
        ),
        ("classes::Tally::operator++", "classes::Tally self(1);"),
        ("classes::Tally::room", "self.room();"),
        ("classes::Point::Point", "int x_ = -1;"),
        ("classes::length", ".next = &"),
        ("classes::Shape::corners", "classes::Polygon self("),
        ("classes::send", "int flags = 2;"),
        ("classes::first_of", "classes::Reader reader("),
        ("classes::size_of", ", [](auto*) {});"),
        ("classes::Token::size", "classes::Token::parse("),
        ("classes::after_dot", "classes::Piece piece(new char[1]{'.'}, 1);"),
        ("classes::Box::at", "classes::Box<int, 4> self{};"),
        ("classes::doubled_sides", "classes::Polygon figure("),
        ("classes::Row::is_frozen_pair", "self.freeze();"),
        ("classes::Cell::as", "self.as<long>();"),
        ("classes::overloaded", "classes::Point point("),
    ];
    let mut program = "#define main their_main\n#include \"values.cpp\"\n#include \"classes.cpp\"\n#include <sstream>\n#include <limits>\n".to_string();
    program += "struct Stub_classes__Pipe : classes::Pipe { int read(); };\n\
         struct Stub_classes__Sink : classes::Sink { bool put(const std::string &); };\n";
    for (number, (name, wanted)) in spelled.iter().enumerate() {
        let finding = finding(&report, name);
        assert_eq!(finding["kind"], "contract-violated", "{finding}");
        assert!(text(finding, "input").contains(wanted), "{name}: {}", text(finding, "input"));
        program += &format!("void input{number}() {{\n{}\n}}\n", text(finding, "input"));
    }
    assert_eq!(rows(&report, "findings").len(), spelled.len());
    fixture.write("inputs.cpp", &program);
    let flags = ["-std=c++17", "-fno-access-control", "-fsyntax-only", "-w", "inputs.cpp"];
    let compiled = Command::new(clang()).args(flags).current_dir(fixture.root()).output().unwrap();
    assert!(compiled.status.success(), "{}", String::from_utf8_lossy(&compiled.stderr));

    let (wrong, crashing) =
        (finding(&report, "classes::Box::at"), finding(&report, "classes::after_dot"));
    assert!(!reproducer_passes(&fixture, wrong));
    assert!(!reproducer_passes(&fixture, crashing));
    fixture.edit("classes.cpp", "return items_[index];", "return items_[0];");
    assert!(reproducer_passes(&fixture, wrong));
}

#[test]
fn tells_faults_from_their_look_alikes() {
    let fixture = Fixture::with_host(&[
        ("faults.cpp", FAULTS),
        ("test/short.hpp", "struct Short { short arg0; };\n"),
        (".contractgate.yml", "harnesses: {is_passed_over: test/short.hpp}\n"),
    ]);
    let report = fixture.report(&["verify"]);
    assert_eq!(
        finding(&report, "is_passed_over")["message"],
        "The harness never reached its body."
    );
    let faults = [
        ("leaks", "leaks memory"),
        ("spins", "does not finish"),
        ("quits", "ends the process"),
        ("asks_for_too_few", "reads out of bounds"),
    ];
    for (name, wanted) in faults {
        assert!(
            text(finding(&report, name), "head").contains(wanted),
            "{}",
            finding(&report, name)
        );
    }
    for name in [
        "hands_over",
        "hands_over_through",
        "remembers",
        "is_only_slow",
        "is_only_greedy",
        "trusts_its_length",
        "is_inlined",
    ] {
        assert_eq!(function(&report, name)["status"], "validated", "{:?}", findings(&report, name));
    }
    let obstacles = [
        ("needs_a_function", "defined_nowhere(int)"),
        ("needs_data", "table_defined_nowhere"),
        ("needs_a_generator", "no `Opaque` can be made"),
    ];
    for (name, wanted) in obstacles {
        assert_eq!(finding(&report, name)["kind"], "contract-unchecked");
        assert!(
            text(function(&report, name), "reason").contains(wanted),
            "{}",
            function(&report, name)
        );
    }
}

#[test]
fn a_set_up_makes_only_what_a_correct_program_could() {
    let in_c = "int doubled_in_c(int class) { return 2 * class; }\n";
    let fixture = Fixture::with_host(&[("set_up.cpp", SET_UP), ("vendor/doubled.c", in_c)]);
    let report = fixture.report(&["verify"]);
    for name in
        ["quadrant", "Chunk::last", "Latch::counted", "look_up", "doubled", "started_number"]
    {
        let row = function(&report, name);
        assert_eq!(row["status"], "validated", "{row} {:?}", findings(&report, name));
        assert!(row["executions"].as_u64() > Some(500), "{row}");
    }
    let line = 1 + SET_UP.lines().position(|line| line.contains("MY_ASSERT(n != 5)")).unwrap();
    assert_eq!(finding(&report, "all_but_five")["head"], format!("aborts at set_up.cpp:{line}"));
}

#[test]
fn a_c_library_that_renames_its_symbols_is_linked_once_its_folder_is_named() {
    let fixture = Fixture::with_host(&[
        ("vendor/z/z.h", "#define squeeze z_squeeze\nint squeeze(int);\n"),
        ("vendor/z/z.c", "#include \"z.h\"\nint squeeze(int n) { return n / 2; }\n"),
        (
            "lib.cpp",
            "extern \"C\" {\n#include \"vendor/z/z.h\"\n}\n// ensures: __out == n / 2\nint half(int n) { return squeeze(n); }\n",
        ),
    ]);
    assert!(text(function(&fixture.report(&["verify"]), "half"), "reason").contains("z_squeeze"));
    fixture.write(".contractgate.yml", "link: [vendor/z]\n");
    assert_eq!(function(&fixture.report(&["verify"]), "half")["status"], "validated");
}

#[test]
fn uses_the_generators_and_harnesses_of_the_repository() {
    let source = "struct Even { int value; };\n\
        // ensures: __out\nbool is_even(Even even) { return even.value % 2 == 0; }\n\
        // ensures: __out != 21\nint half(const Even& even) { return even.value / 2; }\n\
        // ensures: __out >= 0 && __out != 9\nint gap(int low, int high) { return high - low; }\n";
    let fixture = Fixture::with_host(&[
        ("lib.cpp", source),
        ("fuzz/even.hpp", "inline Even doubled(short half) { return {2 * half}; }\n"),
        (".contractgate.yml", "generators: [fuzz/even.hpp]\nexclude: [fuzz/]\n"),
    ]);
    let starter = fixture.run(&["harness", "gap"]).stdout;
    fixture.write(
        "fuzz/gap.hpp",
        starter
            .replace("int low, int high", "short low, unsigned char more")
            .replace("high(high)", "high(low + more)"),
    );
    fixture.edit(".contractgate.yml", "exclude", "harnesses: {gap: fuzz/gap.hpp}\nexclude");
    fixture.commit();
    let report = fixture.report(&["verify"]);
    assert_eq!(function(&report, "is_even")["status"], "validated");
    assert!(text(finding(&report, "half"), "input").contains("doubled((short)21)"));
    assert_eq!(finding(&report, "gap")["head"], "returns 9");
    assert!(fixture.run(&["harness", "half", "--generated"]).stdout.contains("doubled("));
    fixture.run(&["harness", "absent"]).assert_refused("no function is named absent");
}

#[test]
fn compiles_the_parts_of_a_unity_build_through_the_file_that_includes_them() {
    let fixture = Fixture::with_host(&[
        ("all.cpp", "using Count = unsigned;\n#include \"part.cpp\"\n"),
        ("part.cpp", "// ensures: __out != 8\nCount twice(Count n) { return 2 * n; }\n"),
        (
            "user.cpp",
            "unsigned twice(unsigned);\n// ensures: __out != 6\nunsigned uses(unsigned n) { return twice(n); }\n",
        ),
    ]);
    let entry = |file: &str| serde_json::json!({ "directory": fixture.root(), "file": file, "arguments": ["c++", "-c", file] });
    fixture.write(
        "compile_commands.json",
        serde_json::json!([entry("all.cpp"), entry("user.cpp")]).to_string(),
    );
    let report = fixture.report(&["verify"]);
    assert_eq!(finding(&report, "twice")["head"], "returns 8");
    assert_eq!(finding(&report, "uses")["head"], "returns 6");
}

#[test]
fn a_comparison_sees_lent_objects_and_hidden_state_and_methods_made_static() {
    let source = "struct Log { int lines = 0; };\n\
        class Writer {\n  public:\n    explicit Writer(Log& log) : log_(log) {}\n\
        void write() { log_.lines = 1; }\n  private:\n    Log& log_;\n};\n\
        class Slot {\n  public:\n    void put(short value) { held_ = value; }\n\
        int take() { return held_; }\n\
        bool is_odd(int n) const { return n % 2 != 0; }\n  private:\n    int held_ = 0;\n};\n";
    let fixture = Fixture::with_host(&[("lib.cpp", source)]);
    fixture.edit("lib.cpp", "lines = 1", "lines = 2");
    fixture.edit("lib.cpp", "held_ = value", "held_ = value & 255");
    fixture.edit(
        "lib.cpp",
        "bool is_odd(int n) const { return n % 2 != 0",
        "static bool is_odd(int n) { return n % 2 == 1",
    );
    let report = fixture.report(&["check", "--base", "main", "--no-proposals"]);
    assert_eq!(finding(&report, "Writer::write")["head"], "returns, and log.lines is 2");
    assert!(text(finding(&report, "Slot::put"), "input").ends_with("self.take();"));
    assert_eq!(finding(&report, "Slot::is_odd")["base"], "returns true");
}

#[test]
fn instantiates_what_plain_arguments_do_not_fit() {
    let source = "#include <cstddef>\nnamespace outer {\nstruct Tag {};\n\
        template <class T> struct Holder { int held; int get() const; };\n\
        // ensures: __out != 3\ntemplate <class T> int Holder<T>::get() const { return held; }\n\
        template struct Holder<Tag>;\n\
        // ensures: __out != 4\ntemplate <class Visitor> int walk(Visitor visit, int n) { visit(Tag(), &n); return n; }\n\
        // ensures: __out != 5\nint beside(std::nullptr_t, int n) { return n; }\n\
        template <class T> struct Traits;\ntemplate <> struct Traits<Tag> { enum { size = 6 }; };\n\
        // ensures: __out != 6\ntemplate <class T> int measure() { return Traits<T>::size; }\n\
        // ensures: !__out\ntemplate <class Less, class = typename Less::is_transparent>\n\
        bool before(int a, long b) { return Less()(a, b); }\n}\n";
    let fixture = Fixture::with_host(&[("lib.cpp", source)]);
    let report = fixture.report(&["verify"]);
    assert!(text(finding(&report, "outer::Holder::get"), "input").contains("Holder<outer::Tag>"));
    assert_eq!(finding(&report, "outer::beside")["head"], "returns 5");
    assert_eq!(finding(&report, "outer::measure")["head"], "returns 6");
    assert!(text(finding(&report, "outer::before"), "input").contains("std::less<"));
    assert!(!reproducer_passes(&fixture, finding(&report, "outer::walk")));
}

#[test]
fn finds_the_definitions_that_a_file_leaves_to_others() {
    let fixture = Fixture::with_host(&[
        ("mark.h", "#pragma once\nstruct Mark { int line; };\n"),
        (
            "note.cpp",
            "struct Mark;\n// ensures: __out != 2\nint note(const Mark&, int n) { return n; }\n",
        ),
        (
            "part.h",
            "#pragma once\ninline int rest(int);\n// ensures: __out != 3\ninline int part(int n) { return rest(n); }\n",
        ),
        ("whole.h", "#pragma once\n#include \"part.h\"\ninline int rest(int n) { return n; }\n"),
    ]);
    let report = fixture.report(&["verify"]);
    assert_eq!(finding(&report, "note")["head"], "returns 2");
    assert_eq!(finding(&report, "part")["head"], "returns 3");
}

#[test]
fn an_interface_whose_only_subclass_wraps_another_is_stubbed() {
    let source = "struct Source { virtual int next() = 0; };\n\
        struct Skipping : Source {\n    explicit Skipping(Source* inner) : inner(inner) {}\n\
        int next() override { return inner->next(); }\n  private:\n    Source* inner;\n};\n\
        // ensures: __out != 4\nint plus_next(Source& source, short n) { return source.next() + n; }\n";
    let report = Fixture::with_host(&[("lib.cpp", source)]).report(&["verify"]);
    assert_eq!(finding(&report, "plus_next")["head"], "returns 4");
}

#[test]
fn an_iterator_that_a_container_is_given_is_one_of_its_own() {
    let source = "#include <list>\nclass Queue {\n  public:\n    using iterator = std::list<int>::iterator;\n\
        iterator begin() { return items_.begin(); }\n    iterator end() { return items_.end(); }\n\
        void add() { items_.push_back(0); }\n\
        void drop(iterator position) { items_.erase(position); }\n\
        // ensures: __out != 2\n\
        int erase(iterator first, iterator last) { int before = items_.size(); items_.erase(first, last); return before - items_.size(); }\n\
        private:\n    std::list<int> items_;\n};\n";
    let fixture = Fixture::with_host(&[("lib.cpp", source)]);
    let report = fixture.report(&["verify"]);
    let finding = finding(&report, "Queue::erase");
    assert_eq!(finding["head"], "returns 2");
    assert!(text(finding, "input").contains("last(std::next(self.begin(), 2));"), "{finding}");
    assert!(!reproducer_passes(&fixture, finding));
}

#[test]
fn harnesses_are_written_as_before() {
    let fixture =
        Fixture::with_host(&[("lib.cpp", include_str!("../fixtures/harness/generated.cpp"))]);
    for (snapshot, name) in [("values", "shop::total"), ("objects", "shop::Basket::add")] {
        let run = fixture.run(&["harness", name, "--generated"]);
        assert_eq!(run.code, 0, "{}", run.stderr);
        insta::assert_snapshot!(snapshot, run.stdout);
    }
}
