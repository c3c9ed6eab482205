// Mutates or simplifies the input that has just run, value by value. libFuzzer's own mutations do
// the rest.
#pragma once

#include "decode.hpp"

namespace host {

inline Bytes noise(unsigned size) {
    Bytes bytes;
    while (bytes.size() < size)
        bytes += char(dice.below(dice.one_in(8) ? 256 : first_negative + 8));
    return bytes;
}

// An element that holds one letter, once for each letter of a text: a parser that is fed by the
// byte.
inline Bytes spelling_a_text(const Bytes &whole, const Field &element) {
    const auto is_its_letter = [&](const Field &it) {
        return it.kind == Field::Byte && it.begin >= element.begin && it.end <= element.end;
    };
    const Field *letter = std::find_if(fields.begin(), fields.end(), is_its_letter);
    Bytes one = bytes_of(whole, element), all;
    if (letter == fields.end())
        return one;
    for (const char each : any_of(plan.texts).substr(0, 24))
        one[letter->begin - element.begin] = each, all += one;
    return all;
}

inline Bytes new_bytes(const Bytes &whole, const Field &field) {
    const Bytes old = bytes_of(whole, field);
    switch (field.kind) {
    case Field::Choice: {
        const unsigned choice = dice.below(field.choices);
        return Bytes(reinterpret_cast<const char *>(&choice), old.size());
    }
    case Field::Integer:
        // In a sequence of calls, what matters is often that two of them have the same key.
        return encode_integer(fields.size > 12 && dice.one_in(4) ? sibling(field).value
                                                                 : new_integer(field),
                              field.size);
    case Field::Float:
        return new_float(field);
    case Field::Byte:
        if (field.choices && dice.one_in(3))
            return Bytes(1, char(dice.below(dice.one_in(2) ? 4 : 10)));
        return Bytes(1, dice.one_in(6) ? char(sibling(field).value) : new_letter(field.value));
    case Field::Text:
        return encode_text(new_text(whole, field));
    case Field::Count:
        return encode_size(dice.below(dice.one_in(4) ? 256 : 12));
    case Field::More:
        // Another list's element: a call of the set-up, made again later, has its keys.
        if (dice.one_in(3))
            return bytes_of(whole, sibling({Field::Element, 0, 0, 0, 0, 0})) + old;
        return '\1' + noise(dice.one_in(2) ? 1 : dice.below(5)) + old;
    case Field::Compound:
        return dice.one_in(4) ? noise(1 + dice.below(24)) : bytes_of(whole, sibling(field));
    case Field::Element:
        if (is_comparison() && !plan.texts.empty() && dice.one_in(6))
            return spelling_a_text(whole, field);
        if (dice.one_in(3))
            return "";
        if (dice.one_in(3))
            return bytes_of(whole, sibling(field)) + (dice.one_in(2) ? old : "");
        Bytes repeated = old;
        for (u64 n = 1 + (dice.one_in(4) ? dice.below(plan.larger ? 200 : 8) : 0); n > 0; --n)
            repeated += old;
        return repeated;
    }
    return old;
}

inline bool is_value(const Field &field) {
    const bool is_truth = field.kind == Field::Choice && field.choices == 2 && field.begin > 1;
    return is_truth || (field.kind >= Field::Integer && field.kind <= Field::Text);
}

// Two values become the same new one, as the two sides of a comparison may need to.
inline Bytes with_twins(const Field &field) {
    Bytes whole = whole_input();
    const Field &other = sibling(field);
    const Bytes value = new_bytes(whole, field);
    if (&other != &field && other.size == field.size) {
        const auto [first, last] =
            field.begin < other.begin ? std::pair(&field, &other) : std::pair(&other, &field);
        whole.replace(last->begin, last->end - last->begin, value);
        return whole.replace(first->begin, first->end - first->begin, value);
    }
    return whole.replace(field.begin, field.end - field.begin, value);
}

// With `keeps_shape`, no element or call comes or goes. There must be a value then.
inline Bytes mutate_values(bool keeps_shape) {
    if (is_comparison() && dice.one_in(12))
        if (const Field &field = fields[dice.below(fields.size)]; is_value(field))
            return with_twins(field);
    Bytes whole = whole_input();
    // Its switch is one byte of many, and changes every step.
    static_assert(Relatives + 1 == stream_count);
    if (is_mapped[Relatives] && dice.one_in(6))
        whole[whole.size() - mapped[Relatives]] = 1;
    // From the back, so that a change of size moves no field that is still to be changed.
    unsigned limit = whole.size();
    do {
        unsigned index = dice.below(fields.size);
        while (keeps_shape && !is_value(fields[index]))
            index = dice.below(fields.size);
        const Field &field = fields[index];
        if (field.end > limit)
            break;
        whole.replace(field.begin, field.end - field.begin, new_bytes(whole_input(), field));
        limit = field.begin;
    } while (dice.one_in(2));
    return whole;
}

// Each is strictly simpler than the field's value, so that shrinking ends.
inline std::vector<Bytes> simpler_values(const Bytes &whole, const Field &field) {
    std::vector<Bytes> simpler;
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
        // The simplest of its type, however many bytes that takes.
        if (bytes_of(whole, field).find_first_not_of('\0') != Bytes::npos)
            for (unsigned size = 1; size <= field.end - field.begin && size <= 6; ++size)
                simpler.push_back(Bytes(size, 0));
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
        // It is a number, and no character.
        for (u64 step = field.choices ? field.value / 2 : 0; step > 0; step /= 2)
            simpler.push_back(Bytes(1, char(field.value - step)));
        if (!field.choices && field.value > 1 && !std::isalnum(field.value))
            simpler.insert(simpler.begin() + 1, "a");
        break;
    case Field::Float:
        return simpler_floats(field);
    case Field::Integer:
        return simpler_integers(field);
    }
    return simpler;
}

} // namespace host
