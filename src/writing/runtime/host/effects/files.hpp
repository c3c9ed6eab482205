// Gives the code a folder of its own. In a comparison, the files that it looks for there have
// fuzzed contents, and what it has changed by the end is observed.
#pragma once

#include <dirent.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <cerrno>
#include <utility>

#include "../corpus.hpp"
#include "../observation.hpp"

namespace host {

// A path that this execution has named.
struct NamedFile {
    std::string path;
    // It is ours: a file with contents, or a folder that one needed.
    bool is_given;
};
std::vector<NamedFile> named_files;
// A path's contents follow from its name, so both revisions find the same in whatever order they
// ask.
std::vector<Bytes> file_contents;
bool has_file_contents;
std::atomic<bool> is_in_folder;

inline bool is_file_given(const std::string &path) {
    for (const NamedFile &file : named_files)
        if (file.path == path)
            return file.is_given;
    return false;
}

// Null if there is to be no such file.
inline const Bytes *contents_for(const std::string &path) { return among(file_contents, path); }

inline void give_file(const std::string &path, bool is_read) {
    if (!std::exchange(has_file_contents, true))
        file_contents = next_texts(Files);
    const auto is_it = [&](const NamedFile &file) { return file.path == path; };
    if (std::any_of(named_files.begin(), named_files.end(), is_it))
        return;
    bool has_folders = false;
    for (std::size_t at = 0; !file_contents.empty() && (at = path.find('/', at + 1)) != path.npos;)
        if (mkdir(path.substr(0, at).c_str(), 0700) == 0)
            named_files.push_back({path.substr(0, at), has_folders = true});
    const Bytes *contents = contents_for(path);
    // A file that is about to be emptied needs none, unless the other revision would keep them.
    const int file =
        contents && is_read ? open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0600) : -1;
    named_files.push_back(
        {path, file >= 0 && write(file, contents->data(), contents->size()) >= 0});
    if (file >= 0)
        close(file);
    const std::string name = quoted(path.data(), path.size());
    if (is_spelling() && contents)
        preamble += "contractgate::put_file(" + name + ", " +
                    spell_string(contents->data(), contents->size()) + ");\n";
    else if (is_spelling() && has_folders)
        preamble += "contractgate::make_folders_for(" + name + ");\n";
}

// The form in which the folder's listing has it.
inline std::string plain_path(std::string_view path) {
    std::string plain;
    for (std::size_t at = 0, end; at < path.size(); at = end + 1) {
        end = std::min(path.find('/', at), path.size());
        if (end > at && path.substr(at, end - at) != ".")
            (plain += plain.empty() ? "" : "/") += path.substr(at, end - at);
    }
    return plain;
}

constexpr char temporary_name[] = "/tmp";
inline std::string temporary_folder() { return working_folder + temporary_name; }

inline bool is_a_folder_of_ours(std::string_view path) {
    const std::size_t length = working_folder.size();
    return path.substr(0, length) == working_folder &&
           (path.size() == length || path.substr(length) == temporary_name);
}

// False if the path would lead out of the folder, to the host's own files.
inline bool notice_path(const char *path, bool is_read) {
    if (!is_counting || (is_main_thread && host_depth) || !path || *path == '/' || !*path)
        return true;
    if (!is_in_folder) {
        // A driver that has gone to a folder of its choice has its own files there.
        char current[4096];
        if (!getcwd(current, sizeof current) || !is_a_folder_of_ours(current) ||
            (current != working_folder && chdir(working_folder.c_str()) != 0))
            return true;
        syscall(SYS_mkdirat, AT_FDCWD, "files", 0700);
        is_in_folder = chdir("files") == 0;
    }
    if (!is_main_thread)
        return !std::strstr(path, "..");
    check_range(path, std::strlen(path), nullptr, false);
    InHost in_host;
    totals->work += 1000;
    const std::string plain = plain_path(path);
    if (("/" + plain + "/").find("/../") != plain.npos)
        return false;
    if (is_comparison() && !plain.empty() && named_files.size() < 64)
        give_file(plain, is_read);
    return true;
}

inline void see_file(const std::string &path, const char *word, const Bytes &contents) {
    const unsigned index = observation->leaves.size;
    cg::Part part("a file", mix_bytes(0, path.data(), path.size()));
    word ? cg::see_word(word) : see_message(contents.data(), contents.size());
    if (index < observation->descriptions.size()) {
        Described &described = observation->descriptions[index];
        described.label = "contractgate::file(" + quoted(path.data(), path.size()) + ")";
        described.is_checkable = !word && contents.size() <= 400;
    }
}

// Removes all that is below `prefix`, and observes what is not as it was given.
inline void empty_folder(const std::string &prefix, bool is_seen) {
    dirent **names = nullptr;
    for (int i = 0, count = scandir((prefix + ".").c_str(), &names, nullptr, alphasort); i < count;
         std::free(names[i++])) {
        const std::string name = names[i]->d_name, path = prefix + name;
        struct stat status;
        if (name == "." || name == ".." || lstat(path.c_str(), &status) != 0)
            continue;
        if (S_ISDIR(status.st_mode)) {
            if (is_seen && !is_file_given(path))
                see_file(path, "a folder", "");
            empty_folder(path + "/", is_seen);
        } else if (is_seen && S_ISREG(status.st_mode)) {
            Bytes contents(std::min<off_t>(status.st_size, 1 << 16), 0);
            const int file = open(path.c_str(), O_RDONLY);
            const bool is_read = read(file, contents.data(), contents.size()) >= 0;
            close(file);
            if (const Bytes *given = contents_for(path); is_read && (!given || *given != contents))
                see_file(path, nullptr, contents);
        }
        std::remove(path.c_str());
    }
    std::free(names);
}

// Comes after the objects are destroyed, so that it does not matter when a buffer is flushed.
inline void leave_folder(bool is_seen) {
    if (!is_in_folder.exchange(false))
        return;
    if (chdir((working_folder + "/files").c_str()) == 0) {
        std::fflush(nullptr);
        for (const NamedFile &file : named_files)
            if (is_seen && file.is_given && access(file.path.c_str(), F_OK) != 0)
                see_file(file.path, "removed", "");
        empty_folder("", is_seen);
    }
    named_files.clear(), file_contents.clear(), has_file_contents = false;
    if (chdir(working_folder.c_str()) != 0)
        fail("cannot return to", working_folder.c_str());
}

inline bool exists(const char *path) { return syscall(SYS_faccessat, AT_FDCWD, path, F_OK) == 0; }

// Turns a path that a test reads into that of its data file in the repository, unless its own
// folder has one of that name. It may have been written for a folder anywhere below.
inline void find_data(long &argument) {
    const char *path = reinterpret_cast<const char *>(argument);
    if (plan.data_folders.empty() || !is_counting || !is_main_thread || host_depth || !path ||
        *path == '/' || (is_in_folder && !std::strstr(path, "..") && exists(path)))
        return;
    while (!std::strncmp(path, "../", 3) || !std::strncmp(path, "./", 2))
        path = std::strchr(path, '/') + 1;
    static char whole[4096];
    for (const std::string &folder : plan.data_folders) {
        std::snprintf(whole, sizeof whole, "%s/%s", folder.c_str(), path);
        if (std::isalnum(uint8_t(*path)) && !std::strstr(path, "..") && exists(whole))
            return void(argument = reinterpret_cast<long>(whole));
    }
}

// As `notice_path`, for a call that may only be reading.
inline bool notice_reading(long &path, bool only_reads, bool is_read) {
    const bool is_allowed = notice_path(reinterpret_cast<const char *>(path), is_read);
    const long before = path;
    if (only_reads)
        find_data(path);
    return is_allowed || path != before;
}

inline bool keeps_contents(long flags) { return !(flags & (O_TRUNC | O_EXCL | O_DIRECTORY)); }
inline const char *as_text(long argument) { return reinterpret_cast<const char *>(argument); }

} // namespace host

// These come before the C library's own, also for the calls that the standard library makes. Each
// takes a few integers or pointers.
#define CG_FILE_CALL(name, failure, is_allowed)                                                    \
    extern "C" long cg_##name(long, long, long, long) asm(#name);                                  \
    long cg_##name(long a, long b, long c, long d) {                                               \
        using namespace host;                                                                      \
        static const auto next =                                                                   \
            reinterpret_cast<long (*)(long, long, long, long)>(next_definition(#name));            \
        return (is_allowed) ? next(a, b, c, d) : (errno = ENOENT, failure);                        \
    }
#define CG_FILE_CALLS(name, failure, is_allowed)                                                   \
    CG_FILE_CALL(name, failure, is_allowed) CG_FILE_CALL(name##64, failure, is_allowed)

CG_FILE_CALLS(fopen, 0,
              !adds_to_the_corpus(as_text(a), as_text(b)) &&
                  notice_reading(a, !std::strpbrk(as_text(b), "wa+"), *as_text(b) != 'w'))
CG_FILE_CALLS(freopen, 0, notice_path(as_text(a), *as_text(b) != 'w'))
CG_FILE_CALLS(open, -1, notice_reading(a, (b & O_ACCMODE) == O_RDONLY, keeps_contents(b)))
CG_FILE_CALLS(openat, -1, int(a) != AT_FDCWD || notice_path(as_text(b), keeps_contents(c)))
CG_FILE_CALLS(creat, -1, notice_path(as_text(a), false))
CG_FILE_CALLS(stat, -1, notice_reading(a, true, true))
CG_FILE_CALLS(lstat, -1, notice_path(as_text(a), true))
CG_FILE_CALLS(truncate, -1, notice_path(as_text(a), true))
CG_FILE_CALLS(mkstemp, -1, notice_path(as_text(a), false))
CG_FILE_CALL(access, -1, notice_reading(a, true, true))
CG_FILE_CALL(remove, -1, notice_path(as_text(a), true))
CG_FILE_CALL(unlink, -1, !drops_from_the_corpus(as_text(a)) && notice_path(as_text(a), true))
CG_FILE_CALL(rename, -1, notice_path(as_text(a), true) && notice_path(as_text(b), false))
CG_FILE_CALL(mkdir, -1, notice_path(as_text(a), false))
CG_FILE_CALL(rmdir, -1, notice_path(as_text(a), false))
CG_FILE_CALL(opendir, 0, notice_reading(a, true, false))
