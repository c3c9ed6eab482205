"""The revisions that the program is shown, made with real git and no compiler."""

from support import ProjectTest, git

# isort: split
import accepted
from kinds import Kinds
from stage import Stage

TEMPLATE = "template <class T>\n"
ONE = f"{TEMPLATE}T one(T a) {{\n    return a;\n}}\n"
TWO = f"{TEMPLATE}T two(T b) {{\n    return b + b;\n}}\n"
CONTRACT = "// ensures: __out == a\n"


class Revisions(ProjectTest):
    def stage(self, config=None):
        return Stage.within(self.folder, self.root, config)

    def test_a_contract_stays_on_its_function_or_goes_with_it(self):
        stage = self.stage()
        old = stage.tree(self.commit("Start", {"a.h": ONE + TWO}))
        contracts = [accepted.Contract("a.h", 0, 0, [CONTRACT.strip()])]
        (self.root / "a.h").unlink()
        for name, wanted in [
            ("renamed.h", CONTRACT + ONE + TWO),
            ("a.h", "int x;\n" + CONTRACT + ONE + TWO),
            ("a.h", TWO + CONTRACT + ONE),
            ("a.h", CONTRACT + ONE.replace("T one(T a)", "inline\nT one(const T& a)") + TWO),
            ("a.h", CONTRACT + ONE.replace("class", "typename") + TWO),
            ("a.h", TWO),
            ("a.h", ONE.replace("one", "other") + TWO),
        ]:
            with self.subTest(wanted):
                new = stage.tree(self.commit("Edit", {name: wanted.replace(CONTRACT, "")}))
                (self.root / name).unlink()
                carried = accepted.carried(stage, contracts, old, new)
                stage.play(accepted.written(stage, new, carried))
                self.assertEqual((stage.root / name).read_text(), wanted)

    def test_a_revision_has_its_own_submodule_and_the_config_and_no_file_that_is_lost(self):
        outer, self.root = self.root, self.root / "inner"
        self.root.mkdir()
        git(self.root, "init", "--quiet")
        pinned = self.commit("Old", {"b.h": "old"})
        self.commit("New", {"b.h": "new"})
        self.root = outer
        git(outer, "update-index", "--add", "--cacheinfo", f"160000,{pinned},inner")
        (outer / "lost.h").write_text("lost")
        git(outer, "add", "lost.h")
        git(outer, "commit", "--quiet", "--message", "Start")
        lost = git(outer, "rev-parse", "HEAD:lost.h")
        (outer / ".git/objects" / lost[:2] / lost[2:]).unlink()
        (self.folder / "config").write_text("flags: [-DA]\n")

        stage = self.stage(self.folder / "config")
        stage.play(stage.tree(git(outer, "rev-parse", "HEAD")))
        self.assertEqual((stage.root / "inner/b.h").read_text(), "old")
        self.assertEqual((stage.root / ".contractgate.yml").read_text(), "flags: [-DA]\n")
        self.assertEqual(stage.absent, {"lost.h"})
        self.assertEqual(git(stage.root, "status", "--porcelain"), "")

    def test_tests_are_told_from_code(self):
        kinds = Kinds(["checks/"])
        tests = (
            "test/a.h a_test.cc ATest.cpp xmltest.cpp a.t.cpp unit_tests/a.h fuzz/a.cc checks/a.cc"
        )
        for path in tests.split():
            self.assertTrue(kinds.is_test(path), path)
        for path in ("latest.cpp", "graph/shortest_path.cc", "fuzzy.h", "a/a_testallocator.h"):
            self.assertTrue(kinds.is_own_cpp(path), path)
        for path in ("third_party/a.cc", "a.c", "config.h.in"):
            self.assertTrue(kinds.is_code(path) and not kinds.is_own_cpp(path), path)
