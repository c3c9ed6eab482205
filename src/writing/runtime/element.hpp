// The argument for a template that must cope with elements which own something. Copying or moving
// one allocates, and so throws when an allocation fails. One that is never destroyed is a leak.
class Element_ {
  public:
    explicit Element_(int value = 0) : held(new int(value)) {}
    Element_(const Element_ &other) : Element_(*other.held) {}
    // NOLINTNEXTLINE(performance-noexcept-move-constructor): it is meant to throw.
    Element_(Element_ &&other) : Element_(*other.held) { *other.held = -1; }
    Element_ &operator=(Element_ other) {
        *held = *other.held;
        return *this;
    }
    ~Element_() { delete held; }
    int value() const { return *held; }
    friend bool operator==(const Element_ &a, const Element_ &b) { return *a.held == *b.held; }
    friend bool operator!=(const Element_ &a, const Element_ &b) { return *a.held != *b.held; }
    friend bool operator<(const Element_ &a, const Element_ &b) { return *a.held < *b.held; }

  private:
    int *held;
};
