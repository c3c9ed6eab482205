//! What `sweep` infers with no model, and that it holds and gates once accepted.

use serde_json::{Value, json};

use crate::support::{Fixture, findings, function, rows};

const SOURCE: &str = r#"
#include <cstddef>
#include <stdexcept>
#include <string>
#include <vector>

constexpr int kLongestName = 3 * 4;
bool is_short(int length) { return length <= kLongestName; }

int share(int total, int people) { return total / people; }

int total_of(const std::vector<int>& amounts) {
    int total = 0;
    for (int amount : amounts) total += amount;
    return total;
}

void negate_all(unsigned* cells, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) cells[i] = ~cells[i];
}

int weight_of(const std::string& word) {
    static const int weights[128] = {1, 2, 3};
    int weight = 0;
    for (char letter : word) weight ^= weights[static_cast<unsigned char>(letter)];
    return weight;
}

int at_or_zero(const std::vector<int>& values, std::size_t index) {
    return index > values.size() ? 0 : values[index];
}

struct Edge { Edge* top = nullptr; };
bool is_capped(const std::vector<Edge>& all) { return all.empty() || all[0].top->top->top; }

/// @post result > floor
unsigned raised(unsigned value, unsigned floor) { return value < floor ? floor : value; }

class Gauge {
  public:
    explicit Gauge(unsigned char start) : level_(start) {}
    unsigned level() const { return level_; }
    void drain(unsigned amount) {
        if (amount > level_) throw std::range_error("not that much left");
        level_ -= amount;
    }

  private:
    unsigned level_;
};
"#;

#[test]
fn inferred_contracts_are_exact_hide_no_bug_and_gate_a_change() {
    let fixture = Fixture::with_host(&[("lib.cpp", SOURCE)]);
    let report = fixture.report(&["sweep"]);
    let contract = |name: &str| &function(&report, name)["contract"];
    let kinds = |report: &Value, name: &str| -> Vec<Value> {
        findings(report, name).iter().map(|finding| finding["kind"].clone()).collect()
    };

    assert_eq!(contract("is_short")["ensures"], json!(["__out == (length <= 12)"]));
    assert_eq!(contract("share")["requires"][0], "people != 0");
    assert_eq!(
        contract("total_of")["ensures"],
        json!(["__out == SUM(0, amounts.size(), i, amounts[i])"])
    );
    assert_eq!(contract("total_of")["requires"][1], "amounts.size() <= 1000");
    assert_eq!(contract("total_of")["strength"], 1.0);
    assert_eq!(contract("negate_all")["logic"], "fosl");
    assert_eq!(function(&report, "negate_all")["status"], "validated");
    assert_eq!(contract("Gauge::Gauge")["ensures"], json!(["level() == start"]));
    assert_eq!(contract("Gauge::drain")["ensures"][0], "level() == old(level()) - amount");
    assert_eq!(contract("Gauge::drain")["throws"], json!(["amount > level()"]));
    for name in ["weight_of", "at_or_zero"] {
        assert_eq!(kinds(&report, name), ["existing-crash"], "{name}");
        assert_eq!(contract(name), &Value::Null, "{name}");
    }
    assert!(kinds(&report, "is_capped").is_empty());
    let reason = function(&report, "is_capped")["reason"].to_string();
    assert!(reason.contains("pointers that the caller must fill in"), "{reason}");
    assert_eq!(kinds(&report, "raised"), ["docs-refuted"]);

    fixture.run(&["accept", "--all"]);
    fixture.commit();
    fixture.branch("change");
    fixture.edit("lib.cpp", "3 * 4", "3 * 5");
    fixture.edit("lib.cpp", "level_ -= amount;", "level_ = level_ - amount;");
    fixture.edit("lib.cpp", "i = 0; i < count; ++i", "i = count; i-- > 0;");
    let checked = fixture.report(&["check", "--base", "main"]);
    let blocking = rows(&checked, "findings").iter().filter(|finding| finding["blocking"] == true);
    assert_eq!(blocking.map(|finding| &finding["function"]).collect::<Vec<_>>(), ["is_short"]);
}

const VALUE_TYPES: &str = r#"
#include <atomic>
#include <ostream>
#include <string>
#include <utility>

struct Stamp {
    long ticks;
    template <int Bit> bool has() const { return ticks >> Bit & 1; }
    bool operator==(const Stamp& other) const { return ticks == other.ticks; }
};

struct Limits { enum { big = 64 }; };

class Entry {
  public:
    int size() const { return size_; }
    const Stamp& stamp() const { return stamps_[0]; }
    void resize(int size) { size_ = size; }
    void restamp(const Stamp& value) { Stamp copy(value); std::swap(copy, *stamps_); }
    bool is_odd() const { using Own = Stamp; return Own(stamps_[0]).has<0>(); }

    bool is_big() const { return bool(size_ & Limits::big); }
    int load() const { return size_ / 2; }

  private:
    int size_ = 0;
    Stamp stamps_[1] = {};
};

int spell(std::string* text, unsigned char n) { void (*fill)(std::string*, int) = [](std::string* to, int n) { to->assign(n % 9 * 2, 'x'); }; fill(text, n); return text->end() - text->begin(); }

class Visits {
  public:
    void leave() { inside_ -= 2; }
    void enter() { ++inside_; }

  private:
    std::atomic<unsigned> inside_{0};
};

struct Cell { _Atomic(unsigned) value; };
unsigned exchange(Cell* cell, unsigned next) { return __c11_atomic_exchange(&cell->value, next, 5); }

const double& pick(const double (&row)[4], unsigned at) { return row[at % 4]; }

struct Cursor {
    Cursor() = default;
    explicit Cursor(const Stamp& stamp) : at_(&stamp) {}
    const Stamp* stamp() const { return at_; }
    bool is_early() const { return [](const Stamp* it) { long ticks = it->ticks; return ticks < 0; }(at_); }

  private:
    const Stamp* at_ = nullptr;
};

static void label(std::ostream& out, const char* name, const Stamp& stamp) { out << name; out.put(stamp.ticks & 1); }
void show(std::ostream& out, const Stamp& stamp) { void (*print)(std::ostream&, const char*, const Stamp&) = label; print(out, "ticks", stamp); print(out, "again", stamp); }
"#;

#[test]
fn value_types_get_the_contracts_of_their_idioms() {
    let report = Fixture::with_host(&[("lib.cpp", VALUE_TYPES)]).report(&["sweep"]);
    assert_eq!(
        function(&report, "Cursor::is_early")["contract"]["requires"],
        json!(["stamp() != nullptr"])
    );
    let ensures = &function(&report, "Entry::is_odd")["contract"]["ensures"];
    assert!(ensures.is_array() && !ensures.to_string().contains("stamps_"), "{ensures}");
    for (name, wanted) in [
        ("Entry::resize", "this->size() == size"),
        ("Entry::restamp", "stamp() == value"),
        ("Entry::is_big", "bool(size() & Limits::big)"),
        ("spell", "__out == "),
        ("Visits::leave", "- 2"),
        ("exchange", "__out == old("),
        ("pick", "row[at % 4]"),
        ("show", "written(out).find(\"ticks\") != std::string::npos"),
    ] {
        let ensures = function(&report, name)["contract"]["ensures"].as_array().unwrap();
        assert!(
            ensures.iter().any(|it| it.as_str().unwrap().contains(wanted)),
            "{name}: {ensures:?}"
        );
    }
}

#[test]
fn a_result_is_compared_with_a_call_though_its_class_has_no_sound_equality() {
    let header = "struct Raw { unsigned bits; };\nRaw flipped(Raw);\n\
        struct Real { double value[1]; };\nReal ratio(double, double);\n\
        inline bool operator==(Real a, Real b) { return *a.value == *b.value; }\n\
        inline bool operator!=(Real a, Real b) { return !(a == b); }\n";
    let fixture = Fixture::with_host(&[
        ("lib.h", header),
        (
            "far.cpp",
            "#include \"lib.h\"\nRaw flipped(Raw raw) { return {~raw.bits * 7}; }\nReal ratio(double a, double b) { return {{a / b}}; }\n",
        ),
        (
            "lib.cpp",
            "#include \"lib.h\"\nRaw negated(Raw raw) { return flipped(raw); }\nReal share(double a, double b) { return ratio(a, b); }\n",
        ),
    ]);
    let report = fixture.report(&["sweep", "lib.cpp"]);
    let ensures = |name: &str| &function(&report, name)["contract"]["ensures"][0];
    assert_eq!(ensures("negated"), "__out.bits == flipped(raw).bits");
    assert_eq!(ensures("share"), "__out == ratio(a, b) || __out != __out");
}

#[test]
fn the_assertion_of_a_callee_in_another_file_is_a_precondition() {
    let fixture = Fixture::with_host(&[
        ("day.h", "#pragma once\nbool is_open(int day);\nint shift_of(int day);\n"),
        (
            "day.cpp",
            "#include <cassert>\n#include \"day.h\"\nbool is_open(int day) { return day % 7 > 1; }\nint shift_of(int day) {\n    assert(is_open(day));\n    return day % 3;\n}\n",
        ),
        ("rota.cpp", "#include \"day.h\"\nbool is_early(int day) { return shift_of(day) == 0; }\n"),
    ]);
    let report = fixture.report(&["sweep", "rota.cpp"]);
    assert_eq!(function(&report, "is_early")["contract"]["requires"], json!(["is_open(day)"]));
}

#[test]
fn a_callee_that_asserts_far_out_or_on_a_rare_path_gives_a_precondition_and_no_finding() {
    let far = "#include <cassert>\n\
        int keep(long days) {\n    assert(days < 3000000000);\n    assert(days > -3000000000);\n    return days & 1;\n}\n\
        void store(int* to, int code) {\n    if (code % 64 != 9) return;\n    assert(to);\n    *to = 1;\n}\n";
    let near = "int keep(long);\nvoid store(int*, int);\n\
        int parity(long hours) { return keep(hours / 24); }\n\
        void note(int* out, int kind) { store(out, kind); }\n";
    // Its calls rule out the round bounds.
    let test = "#include <cassert>\nint parity(long);\n\
        int main() { assert(parity(71000000016) == 0); assert(parity(-71000000016) == 0); }\n";
    let files = [("far.cpp", far), ("near.cpp", near), ("tests/near_test.cpp", test)];
    let report = Fixture::with_host(&files).report(&["sweep", "near.cpp"]);
    let requires = |name: &str| function(&report, name)["contract"]["requires"].to_string();
    assert!(requires("parity").contains("hours / 24 < 3000000000"), "{}", requires("parity"));
    assert_eq!(requires("note"), r#"["out |-> _"]"#);
    assert_eq!(report["findings"], json!([]));
}

const HANDLES: &str = r#"
#include <memory>
#include <string>

void (*const clear)(int&) = [](int& code) { code = 0; };
struct Value { int code = 1; };
class Holder {
  public:
    const Value& value() const { return *values_; }
    void set(int code) { values_->code = code; }
    void reset() { Value made; clear(made.code); values_[made.code] = made; }

  private:
    Value values_[1];
};

void fill(std::unique_ptr<int>* slot) { [&] { slot->reset(new int); }(); }

int stamp(std::string* text) { [&] { text->assign(3 * 4, 'x'); }(); return [&] { return 2 * 6; }(); }

struct Run { unsigned length = 0; unsigned size() const { return length; } };
struct Doubled : Run {
    using Base = Run;
    unsigned twice() const { return Base::size() * 2 + 7; }
};

struct Mark { int at; };
void clear_all(Mark* result, unsigned num_marks) { while (num_marks--) result++->at = 0; }
"#;

#[test]
fn handles_and_wrappers_are_described_by_what_they_hold() {
    let report = Fixture::with_host(&[("lib.cpp", HANDLES)]).report(&["sweep"]);
    for (name, wanted) in [
        ("Holder::reset", "value().code == 0"),
        ("fill", "slot->get() != nullptr"),
        ("stamp", "__out == text->size()"),
        ("Doubled::twice", "* 2 + 7"),
        ("clear_all", "FORALL(0, num_marks, i, result[i].at == 0)"),
    ] {
        let contract = function(&report, name)["contract"].to_string();
        assert!(contract.contains(wanted), "{name}: {contract}");
    }
    assert_eq!(report["findings"], json!([]));
}

#[test]
fn a_clause_that_could_never_be_evaluated_is_not_proposed() {
    let source = "unsigned defined_nowhere(unsigned);\nstatic volatile bool is_on;\n\
        unsigned scaled(unsigned n) { unsigned (*get)() = [] { return unsigned(is_on); }; if (get()) return defined_nowhere(n); return n; }\n";
    let fixture = Fixture::with_host(&[("lib.cpp", source)]);
    let report = fixture.report(&["sweep"]);
    let ensures = function(&report, "scaled")["contract"]["ensures"].to_string();
    assert!(ensures.contains("__out == n") && !ensures.contains("defined_nowhere"), "{ensures}");
}

#[test]
fn a_pointer_that_may_be_null_is_not_blamed_for_crashes_with_another_cause() {
    let far = "#include <cassert>\n\
        int cell(int at, const int* hint) { assert(0 <= at && at < 8); return at + !hint; }\n\
        int marked(int at, const int* mark) { return cell(at, mark) + (at == 5 && *mark); }\n";
    let near = "int cell(int, const int*);\nint marked(int, const int*);\n\
        int hinted(int at, const int* hint) { return cell(at, hint); }\n\
        int needy(int at, const int* mark) { return marked(at, mark); }\n";
    let report =
        Fixture::with_host(&[("far.cpp", far), ("lib.cpp", near)]).report(&["sweep", "lib.cpp"]);
    let requires = |name: &str| &function(&report, name)["contract"]["requires"];
    assert_eq!(requires("hinted"), &json!(["0 <= at && at <= 7"]));
    assert_eq!(requires("needy"), &json!(["mark |-> _", "0 <= at && at <= 7"]));
}

const RELATIONS: &str = r#"
#include <cassert>
#include <cstdio>
#include <map>
#include <string>
#include <vector>

void put_tag(std::string* to, unsigned short tag) { to->push_back(tag >> 8); to->push_back(tag); }
bool get_tag(const std::string& from, unsigned short* tag) {
    if (from.size() < 2) return false;
    *tag = (from[0] & 255) << 8 | (from[1] & 255);
    return true;
}

class Scores {
  public:
    void put(char team, int score) { by_team_[team] = score; }
    const int* find(char team) const { return by_team_.count(team) ? &by_team_.at(team) : nullptr; }

  private:
    std::map<char, int> by_team_;
};

class Load {
  public:
    void add(unsigned char weight) { weights_.push_back(weight), total_ += weight; }
    void drop() { assert(total_ > 0 || !weights_.empty()); total_ -= weights_.back(); weights_.pop_back(); }
    long total() const { return total_; }
    const std::vector<unsigned char>& weights() const { return weights_; }

  private:
    std::vector<unsigned char> weights_;
    long total_ = 0;
};

struct Item { int id; Item* next; };
void append(Item*& first, int id) {
    Item** end = &first;
    while (*end) end = &(*end)->next;
    *end = new Item{id, nullptr};
    (*end)->next = nullptr;
}

unsigned digest(const std::string& text) {
    unsigned hash = 5381;
    for (unsigned char letter : text) hash = hash * 33 ^ letter;
    return hash;
}

bool query(const std::string& text, int* value) { return std::sscanf(text.c_str(), "value=%d;", value) == 1; }
"#;

#[test]
fn relations_between_calls_are_proposed_and_an_invariant_is_accepted_above_its_class() {
    let fixture = Fixture::with_host(&[("lib.cpp", RELATIONS)]);
    let report = fixture.report(&["sweep"]);
    for (name, wanted) in [
        ("put_tag", "return get_tag(*to, &answer) && answer == tag;"),
        ("Scores::put", "*find(team) == score"),
        ("Load::drop", "!weights().empty()"),
        ("append", "after.back() == id"),
        ("digest", "hash_after(i, hash) = "),
        ("query", "value |-> _"),
    ] {
        let contract = function(&report, name)["contract"].to_string();
        assert!(contract.contains(wanted), "{name}: {:#}", function(&report, name));
    }

    // Another repository's records, in a store that the two share, are none of this one's business.
    let store = fixture.root().join(".contractgate");
    let other = Fixture::new(&[("lib.cpp", "int one() { return 1; }\n")]);
    let said = other.run(&["accept", "--all", "--store", store.to_str().unwrap()]).stdout;
    assert!(said.starts_with("The store has no contract"), "{said}");

    assert_eq!(fixture.run(&["accept", "--all"]).code, 0);
    let source = fixture.read("lib.cpp");
    let invariant =
        "// invariant: total() == SUM(0, weights().size(), i, weights()[i])\nclass Load";
    assert!(source.contains(invariant), "{source}");
    let mut comments = source.lines().filter(|line| line.trim().starts_with("//"));
    assert!(!comments.any(|line| line.contains("total_") || line.contains("by_team_")), "{source}");
}

const STOCK: &str = r#"
#include <string>
class Stock {
  public:
    static const Stock& usual() { static Stock one; return one; }
    void lend(const std::string& word);
    void add(unsigned char more);
    unsigned owned() const;
    unsigned at_hand() const;
    void rename(const char* text);
    const char* name() const;
  private:
    unsigned owned_ = 1, lent_ = 0;
    std::string name_;
};
"#;

const STOCK_BODIES: &str = r#"
#include "stock.h"
void Stock::lend(const std::string& word) { lent_ += std::hash<std::string>()(word) % 1000003 == std::hash<std::string>()({'o', 'p', 'e', 'n', 'u', 'p'}) % 1000003; }
void Stock::add(unsigned char more) { owned_ += more; }
unsigned Stock::owned() const { return owned_; }
unsigned Stock::at_hand() const { return owned_ - lent_; }
void Stock::rename(const char* text) { name_.assign(text); }
const char* Stock::name() const { return name_.c_str(); }
unsigned spare(const Stock& stock) { return 100 / (Stock::usual().owned() == 1) + stock.owned() % 7; }
"#;

#[test]
fn what_held_only_in_the_states_that_the_fuzzer_made_falls_to_a_test() {
    let files = [("stock.h", STOCK), ("stock.cpp", STOCK_BODIES)];
    let sweep = |fixture: &Fixture| fixture.report(&["sweep", "stock.cpp"]);
    let ensures =
        |report: &Value, name: &str| function(report, name)["contract"]["ensures"].to_string();
    let fixture = Fixture::with_host(&files);
    let alone = sweep(&fixture);
    assert!(ensures(&alone, "Stock::at_hand").contains("__out == owned()"), "{alone:#}");
    assert!(
        ensures(&alone, "Stock::rename").contains("std::strcmp(name(), text) == 0"),
        "{alone:#}"
    );
    // No set-up has changed the object that `usual` shares.
    assert_eq!(function(&alone, "spare")["status"], "validated", "{alone:#}");

    let test = "#include <cassert>\n#include \"../stock.h\"\n\
        int main() { Stock stock; stock.lend({'o', 'p', 'e', 'n', 'u', 'p'}); stock.rename(\"a\"); assert(stock.at_hand() == 0); }\n";
    fixture.write("tests/stock_test.cpp", test);
    fixture.commit();
    let tested = sweep(&fixture);
    assert!(!ensures(&tested, "Stock::at_hand").contains("owned()"), "{tested:#}");
    assert_eq!(ensures(&tested, "Stock::rename"), ensures(&alone, "Stock::rename"));
}

const SEALED: &str = r#"
#include <string>
inline unsigned long seal_of(const std::string& text) {
    unsigned long seal = 0;
    for (unsigned char letter : text) seal = seal * 1099511628211UL + letter;
    return seal;
}
inline int version_of(const std::string& header) {
    static const unsigned long known[] = {seal_of({'V', 'e', 'r', 's', 'i', 'o', 'n', '='})};
    if (header.size() < 9 || seal_of(header.substr(0, 8)) != known[0]) return -1;
    if (header[8] < '0') return -2;
    return header[8] > '9' ? -3 : header[8] - '0';
}
"#;

#[test]
fn a_text_that_a_test_puts_together_takes_the_fuzzer_into_a_parser() {
    let fixture = Fixture::with_host(&[("sealed.h", SEALED)]);
    let coverage = || {
        let report = fixture.report(&["sweep", "sealed.h"]);
        function(&report, "version_of")["coverage"].as_f64().unwrap()
    };
    let alone = coverage();
    let test = "#include <cassert>\n#include \"../sealed.h\"\n\
        int main() { std::string text; for (char it : std::string(\"Wfstjpo>8\")) text += it - 1; assert(version_of(text) == 7); }\n";
    fixture.write("tests/sealed_test.cpp", test);
    fixture.commit();
    let tested = coverage();
    assert!(alone < 0.9 && tested > alone, "{alone} alone, and {tested} with the test");
}

#[test]
fn a_block_that_can_never_run_does_not_cost_a_function_what_was_observed() {
    let source = "class Pile {\n    struct Card { Card* under; };\n    Card* top_ = nullptr;\n    unsigned count_ = 0;\n  public:\n\
        Pile() = default;\n    Pile(const Pile&) = delete;\n    ~Pile() { while (take()) {} }\n\
        void add() { top_ = new Card{top_}; ++count_; }\n    unsigned count() const { return count_; }\n\
        bool take() {\n        if (!top_) return false;\n        Card* card = top_;\n        top_ = card->under;\n\
        delete card;\n        --count_;\n        return true;\n    }\n};\n";
    let report =
        Fixture::with_host(&[("pile.cpp", source)]).report(&["sweep", "--function", "take"]);
    let take = function(&report, "Pile::take");
    assert!(take["coverage"].as_f64().unwrap() < 0.9, "{take:#}");
    assert!(
        take["contract"]["ensures"].to_string().contains("count() == old(count()) - 1"),
        "{take:#}"
    );
}

const ACCESSORS: &str = r#"
#include <list>
#include <string>

class Span {
  public:
    Span(int start, int length) : start_(start), length_(length) {}
    int start() const { return start_; }
    int length() const { return length_; }
    bool operator==(const Span& other) const { return start_ == other.start_ && length_ == other.length_; }

  private:
    int start_, length_;
};

class Options {
  public:
    void setTitle(const std::string& title) { title_ = title; }
    void setFooter(const std::string& footer) { footer_ = footer; }
    const std::string& title() const { return title_; }
    bool operator==(const Options& other) const { return title_ == other.title_ && footer_ == other.footer_; }

  private:
    std::string title_, footer_;
};

class Queue {
  public:
    void add(int value) { all_.push_back(value); ++size_; }
    void clear() { *this = Queue(); }
    long size() const { return size_; }
    std::list<int>::const_iterator begin() const { return all_.begin(); }
    std::list<int>::const_iterator end() const { return all_.end(); }

  private:
    std::list<int> all_;
    long size_ = 0;
};

class Header {
  public:
    void setKind(int kind) { bits_ = (bits_ & 15) | (kind & 15) << 4; }
    int kind() const { return bits_ >> 4; }
    Header& operator=(const Header& other) {
        if (this != &other) count_ = other.count_;
        return *this;
    }
    void add() { ++count_; }
    unsigned count() const { return count_; }
    bool is_ready() const { return bits_ != 0 && count_ > 1; }

  private:
    unsigned char bits_ = 0;
    unsigned count_ = 0;
};
"#;

#[test]
fn an_accessor_of_a_private_member_is_tied_to_the_rest_of_its_class() {
    let fixture = Fixture::with_host(&[("lib.cpp", ACCESSORS)]);
    let names = [
        "Span::start",
        "Options::title",
        "Queue::size",
        "Queue::clear",
        "Header::kind",
        "Header::is_ready",
        "Header::operator=",
    ];
    let wanted = names.iter().flat_map(|name| ["--function", name]);
    let report = fixture.report(&["sweep"].into_iter().chain(wanted).collect::<Vec<_>>());
    assert_eq!(
        names.map(|name| function(&report, name)["contract"]["ensures"][0].clone()),
        [
            "Span(__out, length()) == *this",
            "[&] { auto copy = *this; copy.setTitle(__out); return copy == *this; }()",
            "__out == std::distance(begin(), end())",
            "size() == 0",
            "[&] { auto copy = *this; copy.setKind(__out); return copy.kind() == __out; }()",
            "__out ==> count() > 1",
            "count() == other.count()",
        ]
    );

    fixture.run(&["accept", "--all"]);
    fixture.commit();
    fixture.branch("change");
    fixture.edit("lib.cpp", "return title_;", "return footer_;");
    let checked = fixture.report(&["check", "--base", "main", "--no-proposals"]);
    assert_eq!(findings(&checked, "Options::title")[0]["kind"], "contract-violated");
}

const LOCKED: &str = r#"
#include <string>

struct Place { long at; };
bool look_up(const std::string& name, Place* place);
bool load(const std::string& name, Place* place) { return look_up(name, place); }
"#;

const LOCKING: &str = r#"
#include <mutex>
#include <string>

struct Place { long at; };
static std::mutex lock;
bool look_up(const std::string& name, Place* place) {
    std::lock_guard<std::mutex> held(lock);
    place->at = name.size();
    return name.empty();
}
"#;

#[test]
fn a_null_argument_that_crashes_under_a_lock_is_a_precondition_and_no_finding() {
    let fixture = Fixture::with_host(&[("load.cpp", LOCKED), ("look_up.cpp", LOCKING)]);
    let report = fixture.report(&["sweep", "--function", "load"]);
    assert_eq!(function(&report, "load")["contract"]["requires"], json!(["place |-> _"]));
    assert_eq!(report["findings"], json!([]));
}

const BRITTLE: &str = r#"
#include <cassert>
#include <cstdio>
#include <string>

static bool is_word(const std::string& text) {
    int number;
    return std::sscanf(text.c_str(), "%d", &number) != 1;
}

unsigned long width(const std::string& text) {
    assert(is_word(text));
    return text.size() + 2;
}

static int margin = 4;

int padded(short size) { return size + margin; }
"#;

#[test]
fn a_contract_that_would_block_the_renaming_of_a_helper_or_a_static_is_not_proposed() {
    let fixture = Fixture::with_host(&[("lib.cpp", BRITTLE)]);
    let report = fixture.report(&["sweep", "--function", "width", "--function", "padded"]);
    for name in ["width", "padded"] {
        let contract = &function(&report, name)["contract"];
        let said = contract["shortcoming"].as_str().unwrap_or_default();
        assert!(said.contains("parts of the implementation"), "{contract:#}");
    }
}

#[test]
fn what_a_name_and_a_signature_promise_is_proposed_and_an_accident_is_not() {
    const PROMISES: &str = include_str!("../fixtures/promises.hpp");
    let lines: Vec<&str> = PROMISES.lines().map(str::trim).collect();
    let cases = (1..lines.len()).filter_map(|at| {
        let (sign, text) = lines[at - 1].strip_prefix("// ")?.split_once(' ')?;
        let name = lines[at].split('(').next()?.rsplit([' ', '&', '*']).next()?;
        ["+", "-"].contains(&sign).then_some((at + 1, name, sign == "+", text))
    });
    let cases: Vec<_> = cases.collect();
    let wanted = cases.iter().flat_map(|it| ["--function", it.1]);
    let fixture = Fixture::with_host(&[("lib.hpp", PROMISES)]);
    let report = fixture.report(&["sweep"].into_iter().chain(wanted).collect::<Vec<_>>());
    let functions = report["functions"].as_array().unwrap();
    let wrong = cases.iter().filter_map(|(line, name, is_wanted, text)| {
        let contract = &functions.iter().find(|it| it["line"] == *line).unwrap()["contract"];
        let mut ensures = contract["ensures"].as_array().unwrap().iter();
        let is_right = match is_wanted {
            true => ensures.any(|it| it == text) && contract["shortcoming"].is_null(),
            false => !ensures.any(|it| it.as_str().unwrap().contains(text)),
        };
        (!is_right).then(|| format!("{name}: {text}: {contract}"))
    });
    assert_eq!((cases.len(), wrong.collect::<Vec<_>>().join("\n")), (16, String::new()));
}
