#include <climits>
#include <ostream>
#include <stdexcept>
#include <string>

// requires: x != INT_MIN
// ensures: x >= 0 ==> __out == x
// ensures: x < 0 ==> __out == -x
int magnitude(int x) { return x < 0 ? -x : x; }

// ensures: __out <==> !name.empty() && name[0] == '.'
bool is_hidden(const std::string& name) { return name.rfind('.', 0) == 0; }

// ensures: __out == total / parts
// throws: parts == 0
unsigned share(unsigned total, unsigned parts) {
    if (parts == 0) throw std::domain_error("no parts");
    return total / parts;
}

// ensures: &__out == &out
// ensures: written(out) == (on ? "on" : "off")
std::ostream& print_switch(std::ostream& out, bool on) { return out << (on ? "on" : "off"); }

class Quota {
  public:
    explicit Quota(unsigned units) : left_(units) {}
    unsigned left() const { return left_; }

    // ensures: __out <==> units <= old(left())
    // ensures: __out ==> left() == old(left()) - units
    // ensures: !__out ==> left() == old(left())
    bool spend(unsigned units) {
        if (units > left_) return false;
        left_ -= units;
        return true;
    }

  private:
    unsigned left_;
};
