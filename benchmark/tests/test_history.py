from support import ProjectTest, driver

SOURCE = "/// Whether it is even.\nbool is_even(unsigned n) {\n    return n % 2 == 0;\n}\n"


class History(ProjectTest):
    def setUp(self):
        super().setUp()
        self.first = self.commit("Start", {"lib.cpp": SOURCE, "lib.h": "bool is_even(unsigned);\n"})
        tidy = "// Parity.\n\n" + SOURCE.replace("n % 2", "(n & 1)")
        tests = {"tests/lib_test.cpp": driver("is_even(1234566)")}
        self.commits = [
            self.commit("Use a mask", {"lib.cpp": tidy} | tests),
            self.commit("Say more", {"README": "Parity.\n"}),
            self.commit("Use a wider mask", {"lib.cpp": tidy.replace("& 1", "& 3")}),
        ]

    def test_contracts_of_the_first_commit_block_a_later_one_across_a_stop(self):
        self.before_each_run("if [ -e README ]; then kill $PPID; exit 2; fi")
        self.benchmark("history", "--no-proposals", status=2)
        sweep, _, first = self.seen()
        self.assertTrue(sweep.startswith("sweep"))

        self.before_each_run()
        done = self.benchmark("history", "--no-proposals")
        runs = [first, *self.seen()]
        self.assertEqual([run.split()[0] for run in runs], ["check"] * 3)
        self.assertEqual(len({run.split("--store=")[1].split()[0] for run in runs}), 1)
        rows = self.rows("history")
        self.assertEqual([row["commit"] for row in rows], self.commits)
        self.assertEqual(
            [row["verdict"] for row in rows], ["passed", "nothing-to-check", "blocked"]
        )
        self.assertEqual([row["contracts"] for row in rows], [1, 1, 1])
        self.assertEqual(rows[2]["blocked_by"], ["contract-violated"])
        self.assert_rows(done, "Blocked | 1 of 3 (33.3%)", "With a warning | 0 of 3 (0.0%)")
        self.assertGreater(rows[0]["lines"]["compared"], 0)

        self.assert_refused("another first commit", "history", "--no-proposals", "--last", "1")
        self.assert_refused("nothing to replay", "history", "--until", self.first)

    def test_a_commit_is_played_forwards_with_its_own_tests_and_title(self):
        done = self.benchmark("forwards", self.commits[0], "--no-proposals", store=False)
        self.assert_rows(done, "Blocked | 0 of 1 (0.0%)", "Verdicts | 1 passed")
        _, check = self.seen()
        self.assertIn("TITLE Use a mask\n\nlib.cpp\ntests/lib_test.cpp\nTITLE Base", check)
        [row] = self.rows("forwards")
        self.assertEqual((row["commit"], row["caught"]), (self.commits[0], False))
