// The program that runs harness modules under libFuzzer. It reads `plan` in its working folder and
// writes `output.json`. It is one translation unit, and is not instrumented itself.
#include "../logic.cpp"
#include "fuzz.hpp"
#include "mutants.hpp"
#include "probed_test.hpp"
#include "replay.hpp"
#include "shrink.hpp"
#include "survey.hpp"
#include "watchdog.hpp"

int main() {
    using namespace host;
    working_folder = get_current_dir_name();
    make_temporary_folder();
    read_plan();
    map_totals();
    totals->deaths += totals->has_started;
    totals->has_started = true;
    install_guards();
    start_watchdog();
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
