//! The configuration as people write it, and what it makes a target.

use super::Config;
use crate::services::repo::scratch::Scratch;
use crate::vocabulary::findings::FindingKind;

fn assert_targets(config: &Config, targets: &str, others: &str) {
    targets.split(' ').for_each(|path| assert!(config.is_target(path), "{path}"));
    others.split(' ').for_each(|path| assert!(!config.is_target(path), "{path}"));
}

#[test]
fn the_manuals_example_sets_every_key() {
    let manual = include_str!("../../../docs/configuration.md");
    let example = manual.split("```yaml\n").nth(1).unwrap().split("```").next().unwrap();
    let config = Config::parse(example).unwrap();
    let (set, defaults) = (serde_json::json!(config), serde_json::json!(Config::default()));
    for (key, value) in set.as_object().unwrap() {
        assert_ne!(*value, defaults[key], "{key}");
    }
    assert_eq!(config.flags, ["-DUSE_ZLIB=1", "-I", "generated"]);
    assert_eq!(config.store_limit, 500_000_000);
    use FindingKind::{ContractInvalid, ContractViolated, NewCrash};
    assert_eq!(config.block, [ContractViolated, ContractInvalid, NewCrash]);
}

#[test]
fn each_mistake_is_named_with_its_fix() {
    let aliases = (1..40).map(|n| format!("a{n}: &a{n} [*a{0}, *a{0}]\n", n - 1));
    let bomb = format!("a0: &a0 x\n{}", aliases.collect::<String>());
    for (text, wanted) in [
        ("exlude: [a]", "did you mean `exclude`?"),
        ("max-comments: 3", "did you mean `max_comments`?"),
        ("zzz: 1", "the keys are flags, "),
        ("model: big", "CONTRACTGATE_MODEL"),
        ("block: [new_crash]", "`new-crash`"),
        ("attempts: many", "`attempts`: invalid type"),
        ("float_tolerance: -1", "such as 1e-9"),
        ("store_limit: lots", "such as `500 MB`"),
        ("exclude:\n\t- a", "indent with spaces"),
        ("exclude:\n  - *.pb.cc", "in quotes"),
        ("exclude: ['a[']", "is not a pattern"),
        ("generators: [../outside.h]", "inside the repository"),
        ("flags: [-DA]\nflags: [-DB]", "duplicate"),
        ("- a", "key: value"),
        (&bomb, "limit"),
    ] {
        let error = format!("{:#}", Config::parse(text).unwrap_err());
        assert!(error.contains(wanted), "{text:?} gives {error}");
    }
}

#[test]
fn any_encoding_gives_the_same_settings() {
    let text = "# réglages\r\nexclude: [généré]\r\nflags:\r\n";
    let scratch = Scratch::new(&[("généré/a.cpp", "")]);
    for sample in [&b"\xef\xbb\xbf"[..], b"\xff\xfe", b"\xfe\xff", b"\xe9", b""] {
        scratch.write(
            ".contractgate.yml",
            crate::vocabulary::source::decode(sample).encode(text).unwrap(),
        );
        assert_targets(&Config::load(&scratch.tree()).unwrap(), "a.cpp", "généré/a.cpp");
    }
    scratch.write(".contractgate.yml", b"exclude: [\xc9\xfa\xb3\xc9]");
    assert!(format!("{:#}", Config::load(&scratch.tree()).unwrap_err()).contains("save as UTF-8"));
}

#[test]
fn tests_and_vendored_code_are_no_targets_by_default() {
    let config =
        Config { submodules: vec!["libs/fmt".into()], ..Config::parse("# empty").unwrap() };
    assert_targets(
        &config,
        "src/latest.cpp attest/contest.h a/a_testallocator.h libs/fmtx/a.h src/fuzzy.cpp",
        "test/a.cpp a/b_test.cc a/FooTest.cpp a/b.t.cpp a/b.01.t.cpp unit_tests/a.h a/db_bench.cc xmltest.cpp \
         third_party/a.h a/Third-Party/a.h libs/fmt/a.h",
    );
    assert!(config.is_test("util/testutil.h") && !config.is_test("vendor/a.h"));
}

#[test]
fn patterns_narrow_the_targets_and_lift_only_the_defaults_that_they_spell_out() {
    let text = "include: [src/, 'vendor/ours/**', tools/test_runner.cpp]\n\
                exclude: ['*.pb.cc', /src/old]\ntests: checks";
    let config = Config::parse(text).unwrap();
    assert_targets(
        &config,
        "src/a.cpp src/deep/old/a.cpp vendor/ours/a.h tools/test_runner.cpp",
        "lib/a.cpp src/a_test.cpp src/x/a.pb.cc src/old/a.cpp vendor/theirs/a.h src/checks/a.cpp",
    );
    assert!(config.is_test("src/checks/a.cpp") && !config.is_test("tools/test_runner.cpp"));
}

#[test]
fn numbers_may_be_quoted_and_a_no_break_space_is_named() {
    let config =
        Config::parse("attempts: \"8\"\nmax_comments: '3'\nfloat_tolerance: \"1e-6\"").unwrap();
    assert_eq!((config.attempts, config.max_comments, config.float_tolerance), (8, 3, 1e-6));
    assert!(Config::parse("attempts: \"many\"").is_err());
    for text in ["#\nattempts:\u{a0}8", "exclude:\n\u{a0} - a", "#\nexclude: [a,\u{202f}b]"] {
        let error = Config::parse(text).unwrap_err().to_string();
        assert!(error.starts_with("line 2 has a no-break"), "{error}");
    }
    Config::parse("# a\u{a0}\ncontract_change_label: a\u{a0}b\nstore_limit: 5\u{a0}MB").unwrap();
}
