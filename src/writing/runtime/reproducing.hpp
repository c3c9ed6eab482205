// The world of a reproducer: what its fakes are told, its files, and the failures that it injects.
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>

namespace contractgate {

inline std::vector<std::string> told;
inline long allocations_left = -1, commands_left = -1;
inline bool do_questions_fail;

template <class... Arguments> void record(const std::string &call, const Arguments &...) {
    told.push_back(call);
}
inline const char *name_fake() { return ""; }
inline bool is_readable(const char *) { return true; }

inline void fail_allocation(long number) { allocations_left = number - 1; }
inline void fail_malloc(long number) { fail_allocation(number); }
inline void fail_command(long number) { commands_left = number - 1; }
inline void fail_questions() { do_questions_fail = true; }
inline void stop_failing() { allocations_left = commands_left = -1, do_questions_fail = false; }

inline void may_fail(bool is_command) {
#ifdef __cpp_exceptions
    if (!std::uncaught_exceptions() && (is_command ? commands_left-- == 0 : do_questions_fail))
        throw std::runtime_error("a fake fails");
#endif
}

// The files are in a fresh folder, so that none of the repository's is touched.
inline void make_folders_for(const std::filesystem::path &path) {
    static std::string folder = std::filesystem::temp_directory_path() / "reproducer-XXXXXX";
    [[maybe_unused]] static const bool is_there =
        (std::filesystem::current_path(mkdtemp(folder.data())), true);
    std::filesystem::create_directories("." / path.parent_path());
}

inline void put_file(const char *path, const std::string &contents) {
    make_folders_for(path);
    std::ofstream(path) << contents;
}

inline std::string file(const char *path) {
    std::fflush(nullptr);
    std::ifstream in(path);
    return {std::istreambuf_iterator<char>(in), {}};
}

inline void feed_stdin(const std::string &contents) {
    put_file("stdin", contents);
    std::freopen("stdin", "r", stdin);
}

inline std::FILE &memory_file(const std::string &contents) {
    std::FILE *opened = fmemopen(nullptr, 4096, "w+");
    std::fwrite(contents.data(), 1, contents.size(), opened);
    std::rewind(opened);
    return *opened;
}

} // namespace contractgate
