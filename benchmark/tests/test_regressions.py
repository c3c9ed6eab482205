from support import TESTS, ProjectTest, driver

HEADER = "bool is_even(unsigned n);\n"
WRONG = (
    '#include "lib.h"\n/// Whether it is even.\nbool is_even(unsigned n) { return n % 4 == 0; }\n'
)
# It edits the line below which the contract goes, where a merge would conflict.
RIGHT = WRONG.replace("% 4", "% 2")
ELSEWHERE = "#ifdef _WIN32\nint handles() { return 2; }\n#endif\n"


class Regressions(ProjectTest):
    def setUp(self):
        super().setUp()
        checks = ["is_even(4)", "is_even(1234566)", "!is_even(1)", "!is_even(3)", "!is_even(5)"]

        def commit(subject, source, count, **more):
            files = {"lib.cpp": source, "tests/lib_test.cpp": driver(*checks[:count])}
            return self.commit(subject, files | more)

        self.first = commit("Start", WRONG, 1, **{"lib.h": HEADER})
        self.fix = commit("Fix the modulus", RIGHT, 2, CHANGES="is_even is mended\n")
        self.windows = commit("Fix the count on Windows", RIGHT + ELSEWHERE, 3)
        self.untested = commit("Fix it with no test", RIGHT + ELSEWHERE.replace("2", "3"), 3)
        commit("Add a prefix", RIGHT + ELSEWHERE.replace("2", "4"), 4)
        commit("Fix it at length", RIGHT + ELSEWHERE + "// More.\n" * 40, 5)
        self.prose = self.commit("Fix a typo", {"CHANGES": "is_even was mended\n"})

    def test_a_drawn_fix_is_caught_and_blocked_with_nothing_to_give_it_away(self):
        done = self.benchmark("regressions", "--no-proposals", *TESTS)
        self.assert_rows(
            done,
            "Caught | 1 of 1 (100.0%)",
            "Blocked | 1 of 1 (100.0%)",
            "Not blocked, and the sweep was cut off | 0",
            f"`{self.windows[:10]}` Fix the count on Windows | "
            "rule: its own tests pass with and without it",
        )
        [row] = self.rows("regressions")
        self.assertEqual(
            [row[key] for key in ("commit", "caught", "blocked", "verdict", "warnings")],
            [self.fix, True, True, "warned", 1],
        )
        self.assertEqual(row["blocked_by"], ["contract-violated"])
        self.assertEqual((row["contracts"], row["cut_off"]), (1, 0))
        self.assertEqual(self.report(row)["findings"][0]["kind"], "behavior-changed")

        check, sweep, _, gate = runs = self.seen()
        for run in runs:
            for secret in ("modulus", "1234566", "CHANGES"):
                self.assertNotIn(secret, run)
        for run in (check, gate):
            self.assertIn("TITLE Update the code\n\nlib.cpp\nTITLE Base", run)
        self.assertEqual(sweep.count("TITLE"), 1)
        stores = [run.split("--store=")[1].split()[0] for run in (check, sweep)]
        self.assertNotEqual(*stores)

    def test_a_stopped_run_goes_on_and_every_failure_counts(self):
        words = ["regressions", self.windows, self.untested, "--blocked", "caught"]
        self.before_each_run("if grep -q handles lib.cpp; then kill $PPID; exit 2; fi")
        self.assertIn("stopped", self.benchmark(*words, status=2).stderr)
        self.assertEqual([row["commit"] for row in self.rows("regressions")], [self.windows])

        # Only the second may run now.
        self.before_each_run("echo 'no compiler' >&2; exit 2")
        done = self.benchmark(*words)
        self.assert_rows(done, "Caught | 0 of 2 (0.0%)", "Not tried with contracts | 2")
        first, second = self.rows("regressions")
        self.assertNotIn("error", first)
        self.assertEqual(second["verdict"], "failed")
        self.assertIn("no compiler", done.stdout)

        labels = self.folder / "labels"
        labels.write_text(f"{self.windows} Windows only\n")
        self.assert_refused("can no longer leave it out", *words, "--labels", labels)
        self.assert_refused("another --seed", *words, "--seed", "2")

    def test_a_label_leaves_a_commit_out_and_a_build_that_fails_does_not(self):
        labels = self.folder / "labels"
        labels.write_text(f"# Model-labelled.\n{self.fix[:8]} only a warning\n")
        words = ["--labels", labels, "--build", "false", "--test", "true", "--blocked", "none"]
        done = self.benchmark("regressions", *words)
        self.assert_rows(done, "Left out | 1", "label: only a warning", "Caught | 0 of 1 (0.0%)")
        self.assertEqual([row["commit"] for row in self.rows("regressions")], [self.windows])

    def test_the_seed_decides_the_draw(self):
        def drawn(seed):
            done = self.benchmark("regressions", "--list", "--sample", "1", "--seed", str(seed))
            return done.stdout.splitlines()[-1].split()[1]

        # The commits' names vary with the time, so which seed gives which is not known.
        self.assertEqual(drawn(1), drawn(1))
        unseen = {self.fix, self.windows}
        for seed in range(40):
            unseen.discard(drawn(seed))
            if not unseen:
                break
        self.assertEqual(unseen, set())
        self.assertEqual(self.seen(), [])

    def test_bad_input_is_named_with_its_fix(self):
        labels = self.folder / "labels"
        labels.write_text(f"{self.fix}\n")
        self.assert_refused("has no commit nowhere; check", "regressions", "nowhere")
        self.assert_refused("has no parent here", "regressions", self.first)
        self.assert_refused("changes no C++ outside tests", "regressions", self.fix, self.prose)
        self.assert_refused("no commit speaks of a fix", "regressions", "--last", "2")
        self.assert_refused("labels:1 gives no reason", "regressions", "--labels", labels)
        self.assert_refused("give both", "regressions", "--test", "true")
        self.assert_refused("write it as 90s", "regressions", "--budget", "soon")
        self.root = self.root / "tests"
        self.assert_refused("give the checkout's top", "regressions")
        self.assertEqual(self.seen(), [])
