//! Headers that are parsed once for many files must not change what those files mean.

use crate::support::{Fixture, Run, findings, function};

const HEAVY: &str = r#"#pragma once
#ifndef STEP
#define STEP 1
#endif
static int step() { return STEP; }
static int registered __attribute__((used, section("registry"))) = 0;
template <class T> struct Box { T twice(T n); };
template <class T> T Box<T>::twice(T n) { return 2 * n; }
extern template struct Box<unsigned>;
struct Shape { virtual int sides(); };
"#;

const USER: &str = r#"#include "heavy.h"
int plain_step();
int configured_step();
// ensures: __out == 1 + 5 + 3 + 8
int total() { Shape shape; Shape* any = &shape; return plain_step() + configured_step() + any->sides() + Box<unsigned>().twice(4); }
"#;

#[test]
fn shared_headers_keep_macros_instantiations_and_edits_as_they_are() {
    let heavy = format!("{HEAVY}{}", "int filler();\n".repeat(8_000));
    let section = "static int own __attribute__((used, section(\"registry\"))) = 0;";
    let plain = format!(
        "#include \"heavy.h\"\n{section}\nint plain_step() {{ return step() + __INCLUDE_LEVEL__; }}\n"
    );
    let project = Fixture::with_host(&[
        ("heavy.h", &heavy),
        ("user.cpp", USER),
        ("plain.cpp", &plain),
        ("shape.cpp", "#include \"heavy.h\"\nint Shape::sides() { return 3; }\n"),
        ("box.cpp", "#include \"heavy.h\"\ntemplate struct Box<unsigned>;\n"),
        ("unity.cpp", "#include \"heavy.h\"\n#include \"box.cpp\"\n"),
        ("five.h", "#pragma once\n#define STEP 5\n"),
        (
            "configured.cpp",
            "#include \"five.h\"\n#include \"heavy.h\"\nint configured_step() { return step(); }\n",
        ),
    ]);
    let verify = || Run::of(&mut project.command(&["verify", "-vv", "--format", "json"]));
    let run = verify();
    assert_eq!(function(&run.report(), "total")["status"], "validated", "{}", run.stdout);
    assert_eq!(run.stderr.matches("headers is ready").count(), 1, "{}", run.stderr);
    assert_eq!(run.stderr.matches("empty.cpp").count(), 2, "{}", run.stderr);

    // A later run takes the layer from the store, though every file has a new time.
    project.write("heavy.h", &heavy);
    project.edit("user.cpp", "Shape shape;", "Shape shape{};");
    let run = verify();
    assert_eq!(function(&run.report(), "total")["status"], "validated", "{}", run.stdout);
    assert!(run.stderr.contains("headers is ready"), "{}", run.stderr);
    assert!(!run.stderr.contains("fails on a layer"), "{}", run.stderr);
    assert_eq!(run.report()["stats"]["compilations"], 2, "{}", run.stderr);

    project.edit("heavy.h", "#define STEP 1", "#define STEP 2");
    let report = project.report(&["check", "--base", "main", "--no-proposals"]);
    let finding = findings(&report, "total")[0];
    assert_eq!((&finding["head"], &finding["blocking"]), (&"returns 18".into(), &true.into()));

    project.write(".contractgate.yml", "share_headers: false\nflags: [-DOTHER]\n");
    let run = verify();
    assert_eq!(findings(&run.report(), "total")[0]["head"], "returns 18");
    assert!(!run.stderr.contains("headers is ready"));
}
