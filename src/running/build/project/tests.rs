//! Flags from a database, from the real CMake and Meson, and from inference. Clang has the last word.

use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use super::Project;
use crate::running::build::toolchain::Toolchain;
use crate::services::config::Config;
use crate::services::repo::scratch::Scratch;
use crate::services::sandbox::Sandbox;
use crate::services::store::{Store, Table};

struct Bench {
    folder: TempDir,
    store: Store,
    toolchain: Toolchain,
}

impl Bench {
    fn new() -> Bench {
        let folder = TempDir::new().unwrap();
        let store = Store::open(folder.path().join("store")).unwrap();
        Bench { folder, store, toolchain: Toolchain::find(None).unwrap() }
    }

    async fn load(&self, checkout: &Scratch, database: Option<&Path>) -> anyhow::Result<Project> {
        let (tree, sandbox) = (checkout.tree(), Sandbox::new(false)?);
        let (config, scratch) = (Config::load(&tree)?, TempDir::new_in(&self.folder)?.keep());
        Project::load(&tree, &config, database, &self.toolchain, &sandbox, &self.store, &scratch)
            .await
    }

    fn assert_compiles(&self, project: &Project, file: &str) {
        let output = Command::new(&self.toolchain.clang)
            .args(["-fsyntax-only", "-xc++"])
            .args(project.flags_in(&project.working, file))
            .arg(project.working.root().join(file))
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{file}: {errors} {:?}", project.notes());
    }
}

/// On one line, with `~` for the root.
fn flags(project: &Project, file: &str) -> String {
    let flags = project.flags_in(&project.working, file).join(" ");
    flags.replace(project.working.root().to_str().unwrap(), "~")
}

#[tokio::test]
async fn a_database_from_elsewhere_gives_only_the_flags_that_decide_meaning() {
    let checkout = Scratch::new(&[
        ("src/é.cpp", ""),
        ("src/b.cpp", ""),
        ("src/unlisted.cpp", "#include <extra.h>"),
        ("more/extra.h", ""),
        ("include/b.h", ""),
        ("test/b.cpp", ""),
        ("include/b.c", ""),
        (".gitignore", "build"),
        (".contractgate.yml", "flags: -DLAST\nlink: [z, -L libs]"),
    ]);
    checkout.write("build/more.rsp", "\u{feff}-DFROM_FILE\r\n-isystem \"with space\" @more.rsp");
    checkout.write("build/cmake_pch.hxx", "#pragma GCC system_header\n#include <vector>\n");
    let database = json!([
        {"directory": "/ci/out", "file": "/ci/work/include/b.c", "command": "cc -DIN_C -c b.c"},
        {"directory": "/ci/out", "file": "/ci/work/test/b.cpp", "command": "c++ -DTEST -c b.cpp"},
        {"directory": "/ci/out", "file": "../work/src/é.cpp", "command":
            "ccache g++ -std=c++11 -O2 -g -Wall -Werror -DNDEBUG -D NAME=\\\"a\\ b\\\" -I../work/include \
             -fno-exceptions -fconcepts-diagnostics-depth=2 -mno-fancy-math-387 -fwrapv -std=gnu++14 \
             -Wp,-D_FORTIFY_SOURCE=2,-DVIA_WP -fplugin=x.so -MF -Dnot.d -o x.o -c ../work/src/é.cpp"},
        {"directory": "/ci/out", "file": "/ci/work/src/b.cpp", "arguments":
            ["clang++", "-I.", "@more.rsp", "-Xclang", "-include-pch", "-Xclang", "x.pch",
             "-Xclang", "-include", "-Xclang", "/ci/out/cmake_pch.hxx"]},
    ]);
    let bench = Bench::new();
    for sample in [&b""[..], b"\xef\xbb\xbf", b"\xff\xfe", b"\xe9"] {
        let text = format!("{database:#}").replace('\n', "\r\n");
        let bytes = crate::vocabulary::source::decode(sample).encode(&text).unwrap();
        checkout.write("build/compile_commands.json", bytes);
        let project = bench.load(&checkout, None).await.unwrap();
        assert_eq!(
            flags(&project, "src/é.cpp"),
            "-DNAME=\"a b\" -I~/include -fwrapv -std=gnu++14 -DVIA_WP -DLAST"
        );
        let of_b = "-I~/build -DFROM_FILE -isystem~/build/with space -includevector";
        assert_eq!(flags(&project, "include/b.h"), format!("{of_b} -DLAST"));
        assert_eq!(flags(&project, "src/unlisted.cpp"), format!("{of_b} -I~/more -DLAST"));
        assert_eq!(flags(&project, "include/b.c"), "-DIN_C -DLAST");
        assert!(project.is_listed("src/b.cpp") && !project.is_listed("src/unlisted.cpp"));
        assert_eq!(
            project.link_flags(),
            ["-lz".into(), format!("-L{}/libs", checkout.root().display())]
        );
        assert!(project.notes().is_empty());
    }
    checkout.write("build/compile_commands.json", "[{\"directory\":");
    let error = bench.load(&checkout, None).await.err().unwrap().to_string();
    assert!(error.contains("is not a compile database"), "{error}");
}

#[tokio::test]
async fn only_the_users_own_database_opens_up_folders_outside_the_checkout() {
    let (bench, checkout) = (Bench::new(), Scratch::new(&[("a.cpp", "")]));
    let outside = bench.folder.path().canonicalize().unwrap();
    let arguments = json!(["c++", format!("-I{}", outside.display()), "-I..", "-I/"]);
    let database = json!([{"directory": ".", "file": "a.cpp", "arguments": arguments}]);
    checkout.write("compile_commands.json", database.to_string());
    assert_eq!(bench.load(&checkout, None).await.unwrap().readable(), [outside]);
    checkout.commit();
    assert!(bench.load(&checkout, None).await.unwrap().readable().is_empty());
}

const CMAKE: &str = r#"
cmake_minimum_required(VERSION 3.16)
project(sample CXX)
option(SAMPLE_BUILD_TESTS "" ON)
string(RANDOM stamp)
configure_file(config.h.in made/config.h)
add_custom_command(OUTPUT made/table.h made/table.cpp DEPENDS table.txt VERBATIM
  COMMAND ${CMAKE_COMMAND} -E copy ${CMAKE_SOURCE_DIR}/table.txt made/table.h
  COMMAND ${CMAKE_COMMAND} -E touch made/table.cpp)
add_library(sample SHARED src/a.cpp made/table.cpp)
target_include_directories(sample PRIVATE ${CMAKE_BINARY_DIR}/made)
target_compile_definitions(sample PRIVATE STAMP=${stamp})
target_link_libraries(sample PRIVATE resolv m broken)
add_library(broken STATIC src/broken.cpp)
add_executable(maker src/broken.cpp)
add_custom_command(OUTPUT tests/made.h DEPENDS maker COMMAND maker)
add_custom_target(for_tests DEPENDS tests/made.h)
if(SAMPLE_BUILD_TESTS)
  add_subdirectory(missing_submodule)
endif()
option(SAMPLE_USE_LOGGER "" ON)
if(SAMPLE_USE_LOGGER)
  add_subdirectory(third_party/logger)
endif()
"#;

#[tokio::test]
async fn cmake_is_configured_once_without_its_tests_and_with_its_generated_files() {
    let checkout = Scratch::new(&[
        ("CMakeLists.txt", CMAKE),
        ("config.h.in", "#define PROJECT \"@PROJECT_NAME@\"\n"),
        ("table.txt", "int table;\n"),
        // The table is made without the library that it waits for, and the tests' file is not made.
        ("src/broken.cpp", "#error nothing needs this\n"),
        ("third_party/logger/.keep", ""),
        ("src/a.cpp", "#include <config.h>\n#include <table.h>\nint a = table + sizeof PROJECT;\n"),
    ]);
    let bench = Bench::new();
    let stamp =
        |project: &Project| flags(project, "src/a.cpp").split(' ').next().unwrap().to_owned();
    let cold = bench.load(&checkout, None).await.unwrap();
    assert!(stamp(&cold).starts_with("-DSTAMP="), "{:?}", cold.notes());
    assert_eq!(checkout.git("status --porcelain"), "");

    let elsewhere = checkout.cloned("");
    let warm = bench.load(&elsewhere, None).await.unwrap();
    assert_eq!(stamp(&warm), stamp(&cold));
    for project in [&cold, &warm] {
        bench.assert_compiles(project, "src/a.cpp");
        let made = project.readable()[0].join("build/made/table.cpp");
        assert_eq!(project.generated_sources(&project.working), [made]);
        assert!(matches!(&project.link_flags()[..], [only] if only.ends_with("/libresolv.so")));
        assert!(project.notes().is_empty());
        assert!(!project.build.inputs.contains("src/broken.cpp"));
    }

    elsewhere.write("table.txt", "long table;\n");
    let edited = bench.load(&elsewhere, None).await.unwrap();
    let table = edited.readable()[0].join("build/made/table.h");
    assert_eq!(std::fs::read_to_string(table).unwrap(), "long table;\n");
}

#[tokio::test]
async fn a_build_that_writes_among_its_sources_does_so_in_a_copy() {
    let cmake = "cmake_minimum_required(VERSION 3.16)\nproject(sample CXX)\n\
                 configure_file(version.h.in ${CMAKE_SOURCE_DIR}/include/lib/version.h)\n\
                 add_library(sample a.cpp)\ntarget_include_directories(sample PRIVATE include)\n";
    let checkout = Scratch::new(&[
        ("CMakeLists.txt", cmake),
        ("version.h.in", "int version;\n"),
        ("include/lib/a.h", "#include \"version.h\"\n"),
        ("a.cpp", "#include <lib/a.h>\nint a = version;\n"),
    ]);
    let bench = Bench::new();
    let project = bench.load(&checkout, None).await.unwrap();
    assert!(project.is_listed("a.cpp"), "{:?}", project.notes());
    bench.assert_compiles(&project, "a.cpp");
    assert_eq!(checkout.git("status --porcelain"), "");
}

#[tokio::test]
async fn a_library_of_headers_takes_the_flags_of_its_tests_if_those_configure() {
    for (needs, has_flags) in [("", true), ("find_package(NotInstalled REQUIRED)", false)] {
        let cmake = format!(
            "cmake_minimum_required(VERSION 3.16)\nproject(sample CXX)\noption(SAMPLE_BUILD_TESTS \"\" OFF)\n\
             if(SAMPLE_BUILD_TESTS)\n{needs}\nadd_compile_options(-DPROFILE)\nadd_executable(unit test/all.cpp)\nendif()\n"
        );
        let checkout =
            Scratch::new(&[("CMakeLists.txt", &cmake), ("a.h", ""), ("test/all.cpp", "")]);
        let project = Bench::new().load(&checkout, None).await.unwrap();
        assert_eq!(
            flags(&project, "a.h").contains("-DPROFILE"),
            has_flags,
            "{:?}",
            project.notes()
        );
    }
}

#[tokio::test]
async fn an_option_is_switched_off_if_its_package_is_missing() {
    let cmake = "cmake_minimum_required(VERSION 3.16)\nproject(sample CXX)\noption(WITH_ABSENT \"\" ON)\n\
                 if(WITH_ABSENT)\nfind_package(absent REQUIRED)\nendif()\nadd_library(sample a.cpp)\n";
    let checkout = Scratch::new(&[("CMakeLists.txt", cmake), ("a.cpp", "")]);
    let project = Bench::new().load(&checkout, None).await.unwrap();
    assert!(project.is_listed("a.cpp"), "{:?}", project.notes());
}

#[tokio::test]
async fn meson_is_configured_without_its_tests() {
    let meson = "project('sample', 'cpp', default_options: ['cpp_std=c++14'])\n\
                 configure_file(output: 'config.h', configuration: {'SIZE': 3})\n\
                 library('sample', 'a.cpp', cpp_args: '-DOWN')\n\
                 if get_option('tests')\n  dependency('not-installed', method: 'pkg-config')\nendif\n";
    let checkout = Scratch::new(&[
        ("meson.build", meson),
        ("meson_options.txt", "option('tests', type: 'boolean', value: true)\n"),
        ("a.cpp", "#include <config.h>\nstatic_assert(SIZE + OWN == 4, \"\");\n"),
    ]);
    let bench = Bench::new();
    let project = bench.load(&checkout, None).await.unwrap();
    bench.assert_compiles(&project, "a.cpp");
    assert!(flags(&project, "a.cpp").contains("-std=c++14"));
}

#[tokio::test]
async fn includes_are_followed_when_the_build_will_not_configure() {
    let cmake = "cmake_minimum_required(VERSION 3.16)\nproject(sample NONE)\n\
                 find_package(InHouseTools REQUIRED)\n";
    let checkout = Scratch::new(&[
        ("CMakeLists.txt", cmake),
        (
            "one/src/a.cpp",
            "#include <lib/api.h>\n#include <string.h>\nauto n = strlen(text) + one;\n",
        ),
        ("one/include/lib/api.h", "  #  include \"text.h\"\n// #include <old.h>\nint one;\n"),
        ("two/include/lib/api.h", "#error another library's header\n"),
        ("util/text.h", "const char *text;\n"),
        ("util/string.h", "#error hides the system's\n"),
        ("attic/old.h", ""),
        ("new.cpp", "#include <concepts>\nstatic_assert(std::integral<int>);\n"),
        ("portable.cpp", "#if __cplusplus > 201703L\n#include <concepts>\n#endif\n"),
        ("wide.h", "const std::u8string &text();\n"),
        ("prose.h", "// Will be consteval.\nstd::vector<bit> bits;\n"),
        ("cmake/config.h.in", "#cmakedefine A 1\n#cmakedefine01 B\n#define C (@C@ + ${D})\n"),
        ("set.cpp", "#include \"config.h\"\nint A;\nstatic_assert(B + C == 0);\n"),
        ("moved.cpp", "#include <old.h>\n"),
    ]);
    checkout.git("mv attic archive");
    let bench = Bench::new();
    let project = bench.load(&checkout, None).await.unwrap();
    assert_eq!(flags(&project, "one/src/a.cpp"), "-I~/one/include -iquote~/util -idirafter~/util");
    assert_eq!(flags(&project, "portable.cpp"), "");
    assert_eq!(flags(&project, "wide.h"), "-std=gnu++20");
    assert_eq!(flags(&project, "prose.h"), "");
    assert_eq!(flags(&project, "moved.cpp"), "-I~/archive");
    let base = checkout.repo().tree_at("HEAD").unwrap();
    assert!(project.flags_in(&base, "moved.cpp").concat().ends_with("/attic"));
    bench.assert_compiles(&project, "one/src/a.cpp");
    bench.assert_compiles(&project, "new.cpp");
    bench.assert_compiles(&project, "set.cpp");
    let note = project.notes().concat();
    assert!(note.contains("inferred from the tree") && note.contains("InHouseTools"), "{note}");
    assert_eq!(bench.store.all::<serde_json::Value>(Table::Builds).len(), 1);
}

#[tokio::test]
async fn a_makefiles_word_for_this_platform_is_defined() {
    let checkout = Scratch::new(&[
        ("Makefile", "FLAGS = $(shell ./detect) -DLIB_FAST\n"),
        ("detect", "is_unix && echo \"-DLIB_PLATFORM_POSIX\" || echo -DLIB_PLATFORM_WINDOWS\n"),
        ("a.cpp", ""),
    ]);
    let project = Bench::new().load(&checkout, None).await.unwrap();
    assert_eq!(flags(&project, "a.cpp"), "-DLIB_PLATFORM_POSIX");
}

#[tokio::test]
async fn a_preset_is_used_and_a_revision_gets_its_own_flags_and_generated_files() {
    let cmake = "cmake_minimum_required(VERSION 3.21)\nproject(sample CXX)\n\
                 file(STRINGS VERSION version)\nconfigure_file(version.h.in version.h)\n\
                 add_library(sample a.cpp)\ntarget_include_directories(sample PRIVATE ${CMAKE_BINARY_DIR})\n\
                 target_compile_options(sample PRIVATE -march=native -D${KIND} -DHOME=${CMAKE_SOURCE_DIR} -DN=1)\n";
    let preset =
        |name: &str| json!({"name": name, "cacheVariables": {"KIND": name.to_uppercase()}});
    let presets = json!({"version": 3, "configurePresets": [preset("msvc"), preset("dev")]});
    let checkout = Scratch::new(&[
        ("CMakeLists.txt", cmake),
        ("CMakePresets.json", &presets.to_string()),
        ("VERSION", "1\n"),
        ("version.h.in", "#define VERSION @version@ // in @CMAKE_SOURCE_DIR@\n"),
        ("a.cpp", ""),
    ]);
    checkout.write("CMakeLists.txt", cmake.replace("-DN=1", "-DN=2 -fwrapv"));
    checkout.write("VERSION", "2\n");
    let bench = Bench::new();
    let project = bench.load(&checkout, None).await.unwrap();
    let own = flags(&project, "a.cpp");
    assert!(own.contains("-DDEV") && own.contains("-DCONTRACTGATE_PROCESSOR=0x"), "{own}");

    let base = checkout.repo().tree_at("HEAD").unwrap();
    let difference = project.difference(&base, &project.working).await;
    let names = |text: &str| text.split(' ').skip(1).take(2).collect::<Vec<_>>().join("=");
    let texts: Vec<_> =
        difference.texts.iter().map(|it| [names(&it.before), names(&it.after)]).collect();
    assert_eq!(texts, [["VERSION=1", "VERSION=2"], ["N=1", "N=2"]], "{:?}", project.notes());
    assert!(difference.recompiled.contains("a.cpp") && !difference.is_none);
    let old = project.flags_in(&base, "a.cpp");
    let first_folder = old.iter().find_map(|flag| flag.strip_prefix("-I")).unwrap();
    let header = std::fs::read_to_string(Path::new(first_folder).join("version.h")).unwrap();
    assert!(header.starts_with("#define VERSION 1") && old.contains(&"-DN=1".to_owned()));
}

#[tokio::test]
async fn mesons_precompiled_header_and_unity_file_give_way_to_their_sources() {
    let meson = "project('sample', 'cpp', default_options: ['unity=on'])\n\
                 library('sample', 'a.cpp', cpp_pch: 'pch/all.hpp')\n";
    let files = [("meson.build", meson), ("pch/all.hpp", "using T = int;\n"), ("a.cpp", "T a;\n")];
    let (bench, checkout) = (Bench::new(), Scratch::new(&files));
    // With our compiler, and then in the user's folder with theirs.
    for origin in ["meson", "build/compile_commands.json"] {
        let project = bench.load(&checkout, None).await.unwrap();
        assert!(project.is_listed("a.cpp") && project.origin().unwrap().0 == origin);
        bench.assert_compiles(&project, "a.cpp");
        let mut setup = Command::new("meson");
        assert!(setup.args(["setup", "build"]).current_dir(checkout.root()).output().is_ok());
    }
}

#[tokio::test]
async fn bazels_action_graph_serves_as_a_compile_database() {
    let checkout = Scratch::new(&[("MODULE.bazel", ""), ("a.cc", "")]);
    let bench = Bench::new();
    assert!(bench.load(&checkout, None).await.unwrap().notes()[0].contains("bazel aquery"));
    let base = bench.folder.path().canonicalize().unwrap();
    std::fs::create_dir_all(base.join("execroot/_main/bazel-out")).unwrap();
    std::os::unix::fs::symlink(
        base.join("execroot/_main/bazel-out"),
        checkout.root().join("bazel-out"),
    )
    .unwrap();
    let arguments = ["gcc", "-iquote", ".", "-isystem", "external/z", "-DA", "-c", "a.cc"];
    checkout
        .write("compile_commands.json", json!({"actions": [{"arguments": arguments}]}).to_string());
    let project = bench.load(&checkout, None).await.unwrap();
    assert_eq!(
        flags(&project, "a.cc"),
        format!("-iquote~ -isystem{}/external/z -DA", base.display())
    );
}
