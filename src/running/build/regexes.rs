//! An optimised `std::regex`. Unoptimised and sanitized, it takes longer to compile one pattern than
//! most functions take to run a thousand times.

use std::path::PathBuf;

use anyhow::Result;

use super::Tools;
use super::command::{LONGEST_COMPILE, run_tool};
use super::reach::Sections;
use crate::services::sandbox::Exit;
use crate::vocabulary::digest::Key;

/// libstdc++'s `_Compiler<regex_traits<char>>::_M_atom`.
const MARK: &str = "_ZNSt8__detail9_CompilerINSt7__cxx1112regex_traitsIcEEE7_M_atomEv";
/// Matching stays sanitized, since it reads the caller's memory. Each class of characters asks 256
/// times for a primary key, which only `[[=a=]]` uses. This one is the "C" locale's, and allocates nothing.
const SOURCE: &str = r"#include <regex>
template <> template <> inline std::string
std::regex_traits<char>::transform_primary(const char *first, const char *last) const {
    std::string key(first, last);
    for (char &letter : key)
        letter += letter >= 'A' && letter <= 'Z' ? 'a' - 'A' : 0;
    return key;
}
template class std::__detail::_Compiler<std::regex_traits<char>>;
";

/// The object to link before these, so that its definitions win. None if they have no use for it.
pub(super) async fn object_for(
    tools: &Tools,
    objects: &[&Sections],
    language: &[String],
) -> Result<Option<PathBuf>> {
    // Its containers would be laid out otherwise.
    let is_checked =
        objects.iter().any(|it| it.defines("_ZN11__gnu_debug19_Safe_sequence_baseD2Ev"));
    if is_checked || !objects.iter().any(|it| it.defines(MARK)) {
        return Ok(None);
    }
    let chooses_the_library =
        |flag: &&String| ["-std=", "--gcc-", "--sysroot="].iter().any(|it| flag.starts_with(it));
    let own = ["-O2", "-fPIC", "-ffunction-sections", "-c", "regex.cpp", "-o", "regex.o"];
    let words: Vec<String> =
        language.iter().filter(chooses_the_library).cloned().chain(own.map(String::from)).collect();
    let key = Key::of(&("regex", &tools.toolchain.identity, SOURCE, &words));
    let _only_one = tools.cache.lock(&key).await;
    if let Some(known) = tools.store.file(&key) {
        return Ok(Some(known));
    }
    let folder = tools.scratch.folder()?;
    tools.scratch.write(folder.path().join("regex.cpp"), SOURCE)?;
    tools.cache.count(|stats| stats.compilations += 1);
    let finished =
        run_tool(tools, &tools.toolchain.clang, words, folder.path(), LONGEST_COMPILE).await?;
    let keep = || tools.cache.keep(&key, &folder.path().join("regex.o"));
    (finished.exit == Exit::Code(0)).then(keep).transpose()
}
