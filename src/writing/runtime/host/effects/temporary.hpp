// Clears away what the code leaves in `TMPDIR`. A test that leaks one folder does no harm when it
// runs once, but would soon meet the sandbox's limit on files here.
#pragma once

#include <set>

#include "files.hpp"

namespace host {

// Executions between two clearings. Each that finds nothing doubles the wait.
constexpr u64 shortest_wait = 64, longest_wait = 2048;

// The host's own files are not in it.
inline void make_temporary_folder() {
    mkdir(temporary_folder().c_str(), 0700);
    setenv("TMPDIR", temporary_folder().c_str(), 1);
}

// Comes after each execution. What the first few made stays, as the code may have made it only
// once.
inline void clear_temporary_folder() {
    static u64 executions, wait = shortest_wait, due = shortest_wait;
    static std::set<std::string> kept;
    if (++executions < due)
        return;
    if (executions > shortest_wait)
        wait = std::min(2 * wait, longest_wait);
    InHost in_host;
    const std::string folder = temporary_folder() + "/";
    char current[4096];
    const std::string place = getcwd(current, sizeof current) ? std::string(current) + "/" : "";
    dirent **names = nullptr;
    for (int i = 0, count = scandir(folder.c_str(), &names, nullptr, nullptr); i < count;
         std::free(names[i++])) {
        const std::string path = folder + names[i]->d_name;
        if (executions == shortest_wait)
            kept.insert(path);
        if (kept.count(path) || place.rfind(path + "/", 0) == 0)
            continue;
        wait = shortest_wait;
        // `remove` takes a link as it is, and fails for a folder that has something in it.
        if (std::remove(path.c_str()) != 0 && errno == ENOTEMPTY)
            empty_folder(path + "/", false), rmdir(path.c_str());
    }
    std::free(names);
    due = executions + wait;
}

} // namespace host
