// What a harness module and the host that runs it know of each other.
//
// Everything that does not depend on the project's types lives in the host, which is compiled
// once. Making a value pushes its C++ spelling on a stack, from which `say`, `declare` and `state`
// build the code that a finding shows. In their formats `$0` is the first spelling taken off the
// stack, `$*` is all of them, and `$.` is the one left on top.
#pragma once

#include <cstddef>

// One flag for each mutant of the module.
extern "C" bool cg_mutants[];

namespace cg {

// The inputs of one call, and the checks on it.
struct Case {
    virtual void cg_call() = 0;
    virtual void cg_observe() = 0;
    // What a caller can still see once the call has thrown.
    virtual void cg_observe_state() {}
    virtual void cg_follow() {}
    // What it has a `try` or a guard for, or promises something of. That is made to fail.
    virtual bool cg_expects_exceptions() { return false; }
    virtual bool cg_expects_failed_allocation() { return false; }
    virtual bool cg_calls_malloc() { return false; }
    // Ending the process is what it is for.
    virtual bool cg_never_returns() { return false; }
    // Clauses come first, then terms, then what `old` keeps. The last two record a value.
    virtual bool cg_check(int index) = 0;
    static void *operator new(std::size_t size);
    static void operator delete(void *) {}

  protected:
    ~Case() = default;
};

struct Scalar {
    enum Kind : unsigned char { Bool, Char, Signed, Unsigned, Float } kind;
    unsigned char size;
    const char *name;
};

// Decoding.
unsigned choose(unsigned count);
bool is_null_argument();
void *make_scalar(Scalar);
[[noreturn]] void invalid_input();

// While it lives, values come from a stream of their own. What only a comparison needs is decided
// there, so that the other bytes mean the same in every harness. Outside a comparison it is zeros.
struct Extra {
    Extra();
    ~Extra();
    unsigned outer;
};
unsigned choose_extra(unsigned count);
// The same, of the const calls between the steps of a set-up.
unsigned choose_glance(unsigned count);
// Whether a step is to use the fields of the function under comparison.
bool is_a_relative_next();
bool is_comparison();
bool is_twin();

// Chooses one call of a set-up. One that has waited for ever is not made again in that process.
struct Step {
    explicit Step(unsigned count);
    ~Step();
    unsigned choice;
    unsigned long long outer;
};

// Decides how many elements or calls there are.
struct Loop {
    bool more(unsigned limit = 1000);
    unsigned count = 0;
    unsigned start = 0;
};

// Marks the making of one compound value. Deep inside others, only the simplest is made.
struct Nest {
    explicit Nest(const char *type);
    ~Nest();
    bool is_deep() const;
    const char *type;
    unsigned start;
};

enum Form { Lone, Terminated, Counted, Matching };

struct Block {
    void *data;
    std::size_t count;
};

// A heap block of exactly its elements. A `Matching` one has as many as `like`.
Block make_block(Scalar element, bool is_const, Form, const void *like = nullptr);
// Spelled as the arguments of a string's constructor.
Block make_text(Scalar element);
void add_block(Block, std::size_t element_size, const char *type);
std::size_t count_of(const void *block);
void *make_length(Scalar, const void *block);
void *make_end(const void *block);
void *allocate(std::size_t size);

// Ownership: the host destroys what was made, unless the code under test has done so.
void own(void *object, std::size_t size, void (*destroy)(void *));
void own_result(void *object, std::size_t size, void (*destroy)(void *));
bool is_allocated(const void *block);
// Whether the runtime was to destroy it.
bool disown(const void *object);
void finish_object(const void *object);
// Has the value on top of the stack observed after the call. `$0` in the label is its spelling.
void watch(void *object, void (*see)(void *), const char *label);

// What a set-up must leave behind. An input is invalid if a view runs over what is not there, or
// if a handle has died by the time of the call.
void expect_elements(const void *data, std::size_t count, std::size_t element_size);
void expect_live_at_call(const void *handle);
// To follow a pointer that was never set, or that waits for `open`, is the set-up's misuse.
void note_pointer(const void *pointer, bool waits_to_be_opened);

// An object whose spelling is on top of the stack may own the handles that are made after it.
void offer_owner(void *object, const char *type);
// One of those, spelled, or null.
void *earlier_owner(const char *type);

// Fakes, and the world outside.
void tell(const char *call, std::size_t size, const void *arguments, void (*see)(const void *));
void may_fail(bool is_command);
unsigned next_fake();
bool is_readable(const void *byte);
void feed_standard_input();

// Spelling. What is made while a `Named` lives is called after it.
struct Named {
    explicit Named(const char *name);
    ~Named();
    const char *outer;
};
const char *current_name();
void say(const char *format, unsigned taken = 0);
void say_number(unsigned long long number);
void again(unsigned below_top);
// A temporary, and a variable, of the type. The format is the initializer.
void construct(const char *type, const char *format, unsigned taken);
void declare(const char *type, const char *format, unsigned taken);
void state(const char *format, unsigned taken);
void variable(const char *type);
void argument_done(const char *name, const char *type);
void on_heap(const char *type);

// Observing. In a label `$` stands for the label around it, and `#` for the index.
struct Part {
    Part(const char *label, long index = 0);
    ~Part();
};
struct Neighbour {
    Neighbour();
    ~Neighbour();
    bool is_nearest;
};
void see_scalar(Scalar, const void *value);
void see_text(const void *data, std::size_t size);
void see_word(const char *word);
void see_enumerator(const char *name);
// Sees where it points. True if that is live memory of which nothing has been said yet.
bool see_pointer(const void *pointer, std::size_t element_size);
void see_c_string(const char *text);
void see_block(Scalar element, const void *data);
void see_parts(const void *object, int count, void (*part)(const void *, int));
bool has_room();
unsigned begin_unordered();
void end_unordered(unsigned begin, unsigned long long *sum);
void see_sum(unsigned long long sum);
bool is_following();
// Whether the message of the exception that is being handled is to be compared.
bool is_message_seen();
// Whether an enumerator has the same number in both revisions.
bool is_enum_seen();
// Whether the revisions have the same string literals.
bool is_text_seen();
// An assertion of a test has failed.
void note_failure(int line);

// Clauses.
void record(Scalar, const void *value);
void *kept(int index);
Case &twin();
void *from_twin(const void *pointer);
void *to_twin(const void *pointer);
[[noreturn]] void clause_is_false();

} // namespace cg
