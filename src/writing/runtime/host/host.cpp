// The program that runs harness modules under libFuzzer. It reads `plan` in its working folder and
// writes `output.json`. It is one translation unit, and is not instrumented itself.
#include <sys/stat.h>

#include "../logic.cpp"
#include "fuzz.hpp"
#include "mutants.hpp"
#include "probed_test.hpp"
#include "replay.hpp"
#include "shrink.hpp"
#include "survey.hpp"

namespace host {

// The target's output is thrown away, or kept to be observed. Failing to load still has a voice.
void redirect_output() {
    // Endless output would fill the file before it could be called a hang.
    const bool is_hang =
        plan.wanted.kind != Symptom::Clause && Fault(plan.wanted.detail) == Fault::Hang;
    is_capturing_output =
        !is_hang && (base.make_case || plan.mode == "mutants" || plan.mode == "replay");
    const int nowhere = open("/dev/null", O_WRONLY);
    dup2(is_capturing_output ? open("stdout", O_RDWR | O_CREAT | O_TRUNC, 0600) : nowhere, 1);
    dup2(nowhere, 2);
}

} // namespace host

int main() {
    using namespace host;
    working_folder = get_current_dir_name();
    read_plan();
    map_totals();
    totals->deaths += totals->has_started;
    totals->has_started = true;
    mkdir("corpus", 0700);
    install_guards();
    cg::on_cell_query = excuse_short_block;
    __sanitizer_install_malloc_and_free_hooks(on_malloc, on_free);
    load(head, plan.head);
    if (!plan.base.empty())
        load(base, plan.base);
    redirect_output();
    steps_allowed = std::max(steps_allowed, plan.steps);
    if (plan.mode == "survey")
        survey();
    if (plan.mode == "fuzz")
        fuzz();
    if (plan.mode == "mutants")
        try_mutants();
    if (plan.mode == "probed-test")
        run_probed_test();
    if (plan.mode == "replay")
        replay();
    shrink();
    begin_output();
    put_bytes(totals->samples[0][0].get());
    end_output();
}
