import unittest

from support import TESTS, ProjectTest, driver

# isort: split
import mutations

SOURCE = """#include "lib.h"
bool same(unsigned a, unsigned b) { return a == b; }
unsigned untested(unsigned a, unsigned b) { return a + b; }
char* after(char* text, unsigned count) { return count + text; }
"""


class Mutants(ProjectTest):
    def setUp(self):
        super().setUp()
        header = "bool same(unsigned, unsigned);\n"
        test = driver("same(1, 1)", "!same(1, 2)")
        self.commit("Start", {"lib.cpp": SOURCE, "lib.h": header, "tests/lib_test.cpp": test})

    def test_only_those_that_the_tests_kill_count_and_none_is_run_twice(self):
        for runs in (1, 0):
            done = self.benchmark("mutants", "--no-proposals", *TESTS)
            self.assert_rows(
                done,
                "Planted | 3",
                "Did not build | 1",
                "Survived the tests | 1",
                "Of those, caught | 1 of 1 (100.0%)",
            )
            self.assertEqual(len(self.seen()), runs)
            self.assertEqual(done.stderr.count("with no mutant"), runs)
        [row] = self.rows("mutants")
        self.assertEqual(row["mutant"], "lib.cpp:2:46: `==` to `!=`")
        self.assertEqual(self.report(row)["findings"][0]["function"], "same")

    def test_a_run_that_fails_is_a_miss(self):
        self.before_each_run("exit 2")
        done = self.benchmark("mutants", "--sample", "1", *TESTS)
        self.assert_rows(done, "Of those, caught | 0 of 1 (0.0%)", "Verdicts | 1 failed")

    def test_bad_input_is_named_with_its_fix(self):
        broken = ["--build", "true", "--test", "echo no data; false"]
        self.assert_refused("mend --build or --test. They ended with: no data", "mutants", *broken)
        self.assert_refused("tests holds no C++ outside tests", "mutants", "tests", *TESTS)
        self.assert_refused("no function has a line to mutate", "mutants", "lib.h", *TESTS)


class Mutations(unittest.TestCase):
    def test_only_code_in_a_function_is_mutated(self):
        lines = [
            "#define TWICE(x) { x + x }",
            "namespace a { const int limit = 1 + 2;",
            "template <class T> struct Box : Base<T> { int size = 0;",
            "  auto put(Box<T>* to, T&& it) const noexcept -> bool {  // a + b",
            "    assert(to != nullptr &&",
            "           it > 0);",
            '    log("1 + 2", \'+\', R"(" == ")");',
            "    Box<T> other;",
            "    return !to || it <= 0xFu;",
            "  }",
            "}; }",
        ]
        self.assertEqual(
            [it.applied(lines)[it.line - 1].strip() for it in mutations.of(lines)],
            [
                ";",
                "return to || it <= 0xFu;",
                "return !to && it <= 0xFu;",
                "return !to || it < 0xFu;",
                "return !to || it <= 0x10u;",
            ],
        )
