// Cases for tests.rs. They are read, and never compiled.
// clang-format off

// + Stated requires: low < high
// + ensures: __out == (x < low ? high : low)
int wrap_down(int x, int low, int high) {
    assert(low < high);
    int result = low;
    if (x < low) result = high;
    return result;
}

/// @pre count > 0
/// @pre `0 <= slot < count`
/// @post result >= slot
// + Stated requires: count > 0
// + Stated requires: 0 <= slot
// + Stated requires: slot < count
// + ensures: __out >= slot
int last_slot(int slot, int count) { return count - 1; }

/// The behavior is undefined unless `width <= 64` and `name` outlives the result.
// + Stated requires: width <= 64
// - Stated requires: name
int padded(int width, const char* name) { return width; }

// + Stated requires: count <= size
// + Stated requires: start <= size
size_t left_after(size_t start, size_t count, size_t size) {
    assert(start + count <= size);
    return size - start - count;
}

// A macro that may only log gives a guard, which must explain a crash.
// + Hazard requires: is_day(day)
// - Stated
int weekday(int day) {
    REVIEW(is_day(day));
    return day % 7;
}

// + ensures: __out == x + 1
// - Stated
int stepped(int x) {
#if FAST
    assert(x != 3);
    return x + 1;
#else
    return x + 2;
#endif
}

// + ensures: __out == (x < 0 ? -1 : 1)
int hinted_sign(int x) {
    if (PREDICT_UNLIKELY(x < 0)) return -1;
    return 1;
}

// What a function asserts of its own work is no precondition.
// - requires: x / 2 != 3
int checked_half(int x) {
    int half = 0;
    half = x / 2;
    assert(half != 3);
    return half;
}

// + throws: percent > 100
// + ensures: percent <= 100
// + ensures: __out == 100 - percent
unsigned remaining(unsigned percent) {
    if (percent > 100) throw std::out_of_range("percent");
    return 100 - percent;
}

// + ensures: code == 1 || code == 2 ==> written(out) == "low"
// + ensures: code == 3 ==> written(out) == "high\n"
void describe(std::ostream& out, int code) {
    switch (code) {
        case 1:
        case 2: out << "l" << "ow"; break;
        case 3: out << "high\n"; break;
    }
}

// + Pointer requires: total |-> _
// + ensures: total |-> old(*total) + amount
// + ensures: spare == old(spare) - amount
void deposit(unsigned* total, unsigned& spare, unsigned amount) {
    *total += amount;
    spare -= amount;
}

// + Pointer requires: SEPFORALL(0, n, i, to + i |-> _) &*& SEPFORALL(0, n, i, from + i |-> _)
// + ensures: SEPFORALL(0, n, i, to + i |-> ~old(from[i]))
void invert(unsigned* to, const unsigned* from, size_t n) {
    while (n-- > 0) *to++ = ~*from++;
}

// + ensures: __out == COUNT(0, std::strlen(text), i, text[i] == '/')
int slashes(const char* text) {
    int seen = 0;
    for (; *text; ++text) {
        if (*text != '/') continue;
        ++seen;
    }
    return seen;
}

// + ensures: __out == EXISTS(0, ages.size(), i, ages[i] < limit)
bool has_younger(const std::vector<int>& ages, int limit) {
    return std::any_of(ages.begin(), ages.end(), [limit](int age) { return age < limit; });
}

// + ensures: __out == FORALL(ids.begin(), ids.end(), it, *it != 0)
bool all_set(const std::list<int>& ids) {
    for (int id : ids)
        if (!id) return false;
    return true;
}

// + ensures: FORALL(0, line.size(), i, line[i] != ':') ==> __out == -1
// + ensures: EXISTS(0, line.size(), i, line[i] == ':') ==> 0 <= __out && __out < int(line.size()) && line[__out] == ':' && FORALL(__out + 1, line.size(), i, line[i] != ':')
int last_colon(const std::string& line) {
    for (int at = line.size() - 1; at >= 0; --at)
        if (line[at] == ':') return at;
    return -1;
}

// + Hazard requires: !costs.empty()
// + ensures: FORALL(0, costs.size(), i, costs[i] >= __out)
// + ensures: EXISTS(0, costs.size(), i, __out == costs[i])
long cheapest(const std::vector<long>& costs) {
    return *std::min_element(costs.begin(), costs.end());
}

// + Hazard requires: prices.size() <= amounts.size()
// + Derived requires: FORALL(0, prices.size(), i, -1000 <= prices[i] && prices[i] <= 1000) && FORALL(0, amounts.size(), i, -1000 <= amounts[i] && amounts[i] <= 1000) && prices.size() <= 1000
// + ensures: __out == SUM(0, prices.size(), i, prices[i] * amounts[i])
int bill(const std::vector<int>& prices, const std::vector<int>& amounts) {
    int sum = 0;
    for (size_t i = 0; i < prices.size(); ++i) sum += prices[i] * amounts[i];
    return sum;
}

// + Index requires: count <= flags.size()
bool starts_clear(const std::vector<int>& flags, size_t count) {
    for (size_t i = 0; i < count; ++i)
        if (flags[i]) return false;
    return true;
}

// + ensures: __out == int(SUM(0, parts.size(), i, parts[i]))
int checksum(const std::vector<unsigned>& parts) {
    int sum = 0;
    for (unsigned part : parts) sum += part;
    return sum;
}

// + ensures: FORALL(0, marks.size(), i, marks[i] <= high)
void extent(const std::vector<int>& marks, int& low, int& high) {
    low = high = marks[0];
    for (int mark : marks) {
        if (mark < low) low = mark;
        else if (mark > high) high = mark;
    }
}

// + Derived requires: x <= 1000000000
int successor(int x) { return x + 1; }

// + ensures: __out.size() == COUNT(0, text.size(), i, text[i] != ' ')
// + ensures: FORALL(0, text.size(), i, text[i] != ' ' ==> __out[COUNT(0, i, j, text[j] != ' ')] == text[i])
std::string without_spaces(const std::string& text) {
    std::string kept;
    for (char letter : text)
        if (letter != ' ') kept += letter;
    return kept;
}

// + ensures: FORALL(1, ranks.size(), i, ranks[i - 1] <= ranks[i])
// + ensures: ranks.size() == old(ranks.size())
void put_in_order(std::vector<int>& ranks) { std::sort(ranks.begin(), ranks.end()); }

// No guard speaks of a byte's value, or of what follows a byte that was looked at.
// - Hazard
int escapes(const std::string& text) {
    static const int weights[128] = {};
    int total = 0;
    for (size_t i = 0; i < text.size(); ++i)
        total ^= text[i] == '%' ? text[i + 1] : weights[text[i]];
    return total;
}

// A clause never calls what acts on the world.
// - remove_file(
int discard(int handle) { return remove_file(handle); }

// + ensures: __out.size() == COUNT(0, line.size(), i, line[i] == ';' && COUNT(0, i, j, line[j] == '"') % 2 == 0) + 1
std::vector<std::string> cells(const std::string& line) {
    std::vector<std::string> all(1);
    bool inside = false;
    for (char c : line) {
        if (c == '"') inside = !inside;
        else if (c == ';' && !inside) all.emplace_back();
        else all.back() += c;
    }
    return all;
}

// + ensures: let: escaped_before(i, end, escaped) = i < end ? escaped_before(i + 1, end, !escaped && text[i] == '\\') : escaped; __out == COUNT(0, text.size(), i, text[i] == '$' && !escaped_before(0, i, false))
int variables(const std::string& text) {
    int count = 0;
    bool escaped = false;
    for (char c : text) {
        if (c == '$' && !escaped) ++count;
        escaped = !escaped && c == '\\';
    }
    return count;
}

// + ensures: let: a_after(a, b) = b != 0 ? a_after(b, a % b) : a; __out == a_after(a, b)
// + ensures: __out == gcd(b, a)
unsigned gcd(unsigned a, unsigned b) {
    while (b != 0) {
        unsigned rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

// + ensures: __out == COUNT(0, 64, i, (mask >> i) & 1)
int members(unsigned long mask) { return __builtin_popcountl(mask) + sum(&mask); }

// + ensures: unquoted(__out) == text
// - shouted(
std::string quoted(const std::string& text) { return '"' + text + '"'; }
// - shouted(
std::string unquoted(const std::string& text) { return text.substr(1, text.size() - 2); }
// - quoted(
std::string shouted(const std::string& text) { return text + "!"; }

// + ensures: trimmed(__out) == __out
std::string trimmed(std::string text) { return text.substr(0, text.find(' ')); }

// - from <= to && from
int order(int from, int to) {
    if (from > to) return 2;
    if (from < to) return 0;
    return 1;
}

// No clause can name a local enumerator.
// + ensures: __out == (bits & 7)
// - k_MASK
int low_bits(int bits) {
    enum { k_WIDTH = 7, k_NEXT, k_MASK = k_NEXT - 1 };
    return bits & k_MASK;
}

// - [&]
bool find_port(const char* name, int* port) { return lookup(name, port); }

// + ensures: __out == [&] { int answer = usual; find_port(name, &answer); return answer; }()
int port_or(const char* name, int usual) {
    int port = usual;
    find_port( name, &port );
    return port;
}

// + ensures: __out == place_of(text, &letter, 1)
int place_of_letter(const std::string& text, char letter) { return place_of(text, &letter, 1); }

// Checking it would write through `number` again.
// - sscanf
bool is_number(const char* text, int* number) { return sscanf(text, "%d", number) == 1; }

// + ensures: __out == std::uint64_t(flags & ~READ)
uint64_t without_read(uint64_t flags) { return flags & ~READ; }

// - mixed(
static unsigned mixed(unsigned seed) { return shuffle(&seed); }

// - mixed(
unsigned scrambled(unsigned seed) { return mixed(seed) + 1; }

// + ensures: __out == [&] { Reader reader(text); return count_words(reader); }()
int count_words(const std::string& text) {
    Reader reader(text);
    return count_words(reader);
}

// + ensures: written(out) == [&] { std::ostringstream text; show(text, level, 4); return text.str(); }()
void show_level(std::ostream& out, int level) { show(out, level, 4); }

// + ensures: old(error->empty()) ==> __out == error->empty()
// + ensures: !__out ==> !error->empty()
// + ensures: !__out ==> ports == old(ports)
bool read_ports(const char* text, std::vector<int>& ports, std::string* error) {
    return read_list(text, ports, error);
}

// + ensures: FORALL(0, count, i, cells[i] == value)
// + ensures: FORALL(0, count, i, cells[i] == 0)
void prepare(long* cells, size_t count, long value) { prepare_each(cells, count, value); }

// + ensures: truncated(__out) == __out || __out != __out
double truncated(double value) { return cut(&value); }

// + Stated requires: is_sorted(values)
void thin_out(std::vector<int>& values) {
    assert(is_sorted(values));
    thin(values);
}

// + ensures: __out.find(std::to_string(number)) != std::string::npos
std::string log_name(unsigned number) {
    char text[40];
    snprintf(text, sizeof text, "log-%06u", number);
    return text;
}

// + ensures: static_cast<long long>(std::to_string(number).size()) < size ==> buffer == std::to_string(number)
void spell(int number, char* buffer, int size) { snprintf(buffer, size, "%d", number); }

// + ensures: text.empty() || !is_blank(text.back())
void cut_blanks(std::string& text) {
    while (!text.empty() && is_blank(text.back())) text.pop_back();
}

// + ensures: written(out) == [&] { std::ostringstream text; dump(text, level); return text.str(); }()
// + ensures: &__out == &out
std::ostream& dump_all(std::ostream& out, int level) {
    assert(level >= 0);
    return dump(out, level);
}

// - strlen
std::string with_tabs_spelled(const std::string& text) {
    std::string spelled;
    for (char letter : text)
        if (letter == '\t') spelled += "\\t";
        else spelled += letter;
    return spelled;
}
