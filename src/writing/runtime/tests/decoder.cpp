// Decodes each line of hexadecimal as a value of every primitive kind, and says what went wrong.
#include "host/blocks.hpp"
#include "host/mutate.hpp"
#include "values.hpp"

using namespace host;

extern "C" std::size_t LLVMFuzzerMutate(uint8_t *, std::size_t size, std::size_t) { return size; }

cg::Case &cg::twin() { std::abort(); }

// The values as C++, or nothing if decoding faults. Refusing an input is no fault.
static std::string decode(const Bytes &bytes) {
    input = bytes;
    begin_decoding();
    blocks.size = 0;
    spellings.clear();
    const bool finished = guarded([] {
        cg_make<bool>(), cg_make<char>(), cg_make<short>(), cg_make<unsigned long>();
        cg_make<__int128>(), cg_make<float>(), cg_make<long double>();
        for (cg::Form form : {cg::Lone, cg::Terminated, cg::Counted})
            cg::make_block(cg::scalar_of<char>(), form != cg::Lone, form);
        const void *numbers = cg::make_block(cg::scalar_of<int>(), true, cg::Counted).data;
        cg::make_block(cg::scalar_of<int>(), false, cg::Matching, numbers);
        for (cg::Loop loop; loop.more(8);)
            cg::make_text(cg::scalar_of<char32_t>()), cg::say_number(cg::choose_extra(5));
    });
    destroy_objects();
    objects.size = 0;
    return finished || trouble.fault == Fault::Refused ? take("values: $*", spellings.size()) : "";
}

// Some mutations are made only with what a run has compared, or with a dictionary.
static bool survives_mutations(const Bytes &bytes) {
    static const char word[] = "word";
    operands.clear();
    operands.anywhere.add({bytes.size(), 7, 4, 0}), operands.near.add({0, ~0ULL, 8, 1});
    operands.words.add({word, 4});
    plan.texts = {"", "a b\n"}, plan.integers = {0, -1}, plan.floats = {0.5};
    const auto mutate = [&] {
        const Bytes whole = whole_input();
        const Field text{
            Field::Text, 0, 0, unsigned(bytes.size() % 4), 0, unsigned(bytes.size() % 4)};
        for (int round = 0; round < 200; ++round)
            new_text(whole, text);
        mutate_values(false);
    };
    return guarded(mutate);
}

static const char *examine(const Bytes &bytes) {
    const std::string values = decode(bytes);
    if (values.empty())
        return trouble.text;
    if (decode(whole_input()) != values)
        return "the bytes that it used decode to other values";
    if (!survives_mutations(bytes))
        return trouble.text;
    decode(bytes);
    const std::string mutated = decode(mutate_values(false));
    if (mutated.empty())
        return trouble.text;
    return decode(whole_input()) == mutated ? "ok" : "a mutation's bytes decode to other values";
}

int main() {
    totals = static_cast<Totals *>(std::calloc(1, sizeof(Totals)));
    install_guards();
    is_tracing = is_mapping = true;
    plan.base = "a comparison";
    for (char line[1024]; std::fgets(line, sizeof line, stdin); std::fflush(stdout))
        std::puts(examine(from_hex(line)));
}
