// A target for the sandbox's tests. It tries what its first argument names, on the file, process
// or port that the test made for it, and exits with 0 if that worked.

#include <arpa/inet.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

namespace {

[[noreturn]] void *wait_for_ever(void *) {
    for (;;)
        pause();
}

bool can_read(const char *path) {
    char byte;
    return read(open(path, O_RDONLY), &byte, 1) == 1;
}

bool connects(int port) {
    sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
    int client = socket(AF_INET, SOCK_STREAM, 0);
    return connect(client, reinterpret_cast<sockaddr *>(&address), sizeof address) == 0;
}

bool forks() {
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    return child > 0;
}

// Leaves a process behind that tried to leave the group, and prints its id.
bool leaves_a_daemon() {
    pid_t child = fork();
    if (child == 0) {
        setsid();
        setpgid(0, 0);
        close(open("daemon", O_CREAT | O_WRONLY, 0600));
        wait_for_ever(nullptr);
    }
    while (child > 0 && access("daemon", F_OK) != 0)
        usleep(1000);
    return printf("%d", child) > 0;
}

// What a sanitized fuzzing host needs.
bool does_honest_work() {
    static char stack[1 << 16];
    stack_t alternate{stack, 0, sizeof stack};
    itimerval timer{{0, 0}, {100, 0}};
    pthread_t thread;
    int file = open("shared", O_CREAT | O_RDWR, 0600);
    return sigaltstack(&alternate, nullptr) == 0 && setitimer(ITIMER_REAL, &timer, nullptr) == 0 &&
           pthread_create(&thread, nullptr, wait_for_ever, nullptr) == 0 &&
           ftruncate(file, 4096) == 0 &&
           mmap(nullptr, 4096, PROT_WRITE, MAP_SHARED, file, 0) != MAP_FAILED &&
           dlopen("libresolv.so.2", RTLD_NOW) != nullptr && can_read("/proc/self/maps") &&
           raise(SIGCONT) == 0 && kill(getpid(), SIGCONT) == 0;
}

bool attempt(const char *deed, const char *subject) {
    auto is = [deed](const char *name) { return strcmp(deed, name) == 0; };
    if (is("work"))
        return does_honest_work();
    if (is("leak")) {
        for (int i = 0; i < 100; ++i)
            memset(malloc(64), i, 64);
        return true;
    }
    if (is("abort"))
        abort();
    if (is("read"))
        return can_read(subject);
    if (is("write"))
        return write(open(subject, O_CREAT | O_WRONLY, 0600), "x", 1) == 1;
    if (is("truncate"))
        return truncate(subject, 0) == 0 || open(subject, O_RDONLY | O_TRUNC) >= 0;
    if (is("delete"))
        return remove(subject) == 0;
    if (is("chmod"))
        return chmod(subject, 0) == 0;
    if (is("getenv"))
        return getenv(subject) != nullptr;
    if (is("signal"))
        return kill(atoi(subject), SIGCONT) == 0;
    if (is("limit")) {
        rlimit limit;
        return prlimit(atoi(subject), RLIMIT_CORE, nullptr, &limit) == 0;
    }
    if (is("connect"))
        return connects(atoi(subject));
    if (is("fork"))
        return forks();
    if (is("daemon"))
        return leaves_a_daemon();
    if (is("grow"))
        return ftruncate(open("large", O_CREAT | O_WRONLY, 0600), 1L << 30) == 0;
    if (is("print")) {
        static char line[1 << 20];
        for (int i = 0; i < 40; ++i)
            fwrite(line, 1, sizeof line, stdout);
        return puts("the end") > 0;
    }
    if (is("threads")) {
        pthread_t thread;
        for (int i = 0; i < 600; ++i)
            pthread_create(&thread, nullptr, wait_for_ever, nullptr);
        wait_for_ever(nullptr);
    }
    if (is("memory")) {
        memset(malloc(100 << 20), 1, 100 << 20);
        wait_for_ever(nullptr);
    }
    if (is("files")) {
        mkdir("many", 0700);
        for (int i = 0; i < 21000; ++i) {
            char name[32];
            snprintf(name, sizeof name, "many/%d", i);
            close(open(name, O_CREAT | O_WRONLY, 0600));
        }
        wait_for_ever(nullptr);
    }
    if (is("hang")) {
        dprintf(open("starting", O_CREAT | O_WRONLY, 0600), "%d", getpid());
        rename("starting", "started");
        wait_for_ever(nullptr);
    }
    exit(2);
}

} // namespace

int main(int, char **argv) { return attempt(argv[1], argv[2]) ? 0 : 1; }
