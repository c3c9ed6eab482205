// Makes an input smaller and plainer, value by value, while it still shows the wanted symptom.
#pragma once

#include "judge.hpp"
#include "mutate.hpp"

namespace host {

inline std::vector<Bytes> simpler_texts(const Bytes &text) {
    std::vector<Bytes> simpler;
    for (std::size_t size = text.size(); size > 0; size /= 2)
        for (std::size_t at = 0; at < text.size() && simpler.size() < 128; at += size)
            simpler.push_back(encode_text(Bytes(text).erase(at, size)));
    for (std::size_t at = 0; at < text.size() && at < 64; ++at)
        if (!std::isalnum(static_cast<uint8_t>(text[at])))
            simpler.push_back(encode_text(Bytes(text).replace(at, 1, "a")));
    return simpler;
}

// Each is strictly simpler than the field's value, so that shrinking ends.
inline std::vector<Bytes> simpler_values(const Bytes &whole, const Field &field) {
    std::vector<Bytes> simpler;
    const double real = __builtin_bit_cast(double, field.value);
    const bool is_negative = field.choices && static_cast<long long>(field.value) < 0;
    const u64 size = is_negative ? -field.value : field.value;
    switch (field.kind) {
    case Field::Element:
        return {""};
    case Field::More:
        if (field.value)
            return {Bytes(1, 0)};
        break;
    case Field::Text:
        return simpler_texts(text_of(whole, field));
    case Field::Compound:
        break;
    case Field::Choice:
        for (unsigned choice = 0; choice < field.value && choice < 4; ++choice)
            simpler.push_back(
                Bytes(reinterpret_cast<const char *>(&choice), field.end - field.begin));
        break;
    case Field::Count:
        if (field.value)
            return {encode_size(0), encode_size(field.value / 2), encode_size(field.value - 1)};
        break;
    case Field::Byte:
        if (field.value && field.value != 1)
            simpler = {Bytes(1, 0), "\1"};
        if (field.value > 1 && !std::isalnum(field.value))
            simpler.insert(simpler.begin() + 1, "a");
        break;
    case Field::Float:
        for (double plain : {0.0, 1.0, -1.0, 2.0, 0.5, std::trunc(real), std::trunc(real / 2)}) {
            if (plain == real && std::signbit(plain) == std::signbit(real)) {
                if (std::fabs(plain) <= 2)
                    break;
                continue;
            }
            if (std::isfinite(plain))
                simpler.push_back(encode_float(plain));
        }
        break;
    case Field::Integer:
        for (u64 small = 0; small < size && small < 12; ++small)
            simpler.push_back(encode_integer(small, field.size));
        if (is_negative && size << 1 && u64(signed_value(size, field.size)) == size)
            simpler.push_back(encode_integer(size, field.size));
        if (is_negative && size > 1)
            simpler.push_back(encode_integer(-1, field.size));
        for (u64 step = size / 2; step > 0; step /= 2)
            simpler.push_back(
                encode_integer(is_negative ? field.value + step : field.value - step, field.size));
    }
    return simpler;
}

// A difference that went through more of the change might be another one.
u64 allowed_groups = ~0ULL;

inline bool still_shows(const Bytes &candidate) {
    input = candidate.substr(0, max_input);
    forget_hits();
    return judge(true).shows(plan.wanted) && !(groups_hit() & ~allowed_groups);
}

// The best so far is kept in the totals, in case the target kills the process.
inline void shrink() {
    Saved &best = totals->samples[0][0];
    if (totals->deaths)
        return;
    best.set(plan.inputs[0]);
    is_mapping = true;
    read_aim();
    if (plan.wanted.kind == Symptom::Differs && still_shows(best.get()))
        allowed_groups = groups_hit();
    const u64 budget = steps + 150'000'000;
    int tries = 20'000;
    for (bool has_improved = true; has_improved;) {
        has_improved = false;
        for (unsigned index = 0; still_shows(best.get()) && index < fields.size; ++index) {
            const Bytes whole = whole_input();
            const Field field = fields[index];
            for (const Bytes &value : simpler_values(whole, field)) {
                if (--tries < 0 || steps > budget)
                    return;
                if (!still_shows(Bytes(whole).replace(field.begin, field.end - field.begin, value)))
                    continue;
                best.set(whole_input().substr(0, max_input));
                has_improved = true;
                --index;
                break;
            }
        }
    }
}

} // namespace host
