from support import TESTS, ProjectTest, driver

EVEN = "/// Whether it is even.\nbool is_even(unsigned n) {\n    return n % 2 == 0;\n}\n"


class Speed(ProjectTest):
    def setUp(self):
        super().setUp()
        files = {"lib.cpp": EVEN, "lib.h": "bool is_even(unsigned);\n"}
        self.first = self.commit("Start", files | {"tests/lib_test.cpp": driver("is_even(2)")})

    def test_each_night_is_swept_in_shards_on_the_store_of_the_last(self):
        self.commit("Halve", {"half.cpp": "unsigned half(unsigned n) { return n / 2; }\n"})
        done = self.benchmark("shards", ".", "--shards", "2", "--nights", self.first, "HEAD")
        self.assert_rows(done, "1 | 1 validated", "2 | 2 validated")
        rows = self.rows("shards")
        self.assertEqual(sum(row["functions"] for row in rows), 1 + 2)
        reports = [self.report({"report": f"shards-project/{it['shard']}.json"}) for it in rows]
        [again] = [it for it in reports[2:] if "is_even" in str(it["functions"])]
        self.assertGreater(again["stats"]["cache_hits"], 0)

    def test_the_projects_own_tests_need_both_commands(self):
        self.assert_refused("go together", "change", *TESTS[:2])
