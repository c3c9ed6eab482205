// requires: counter |-> before
// ensures: __out == before
// ensures: counter |-> before + 1
unsigned next_ticket(unsigned* counter) { return (*counter)++; }

// requires: high |-> _ &*& low |-> _
// ensures: high |-> word >> 16 &*& low |-> (word & 0xffff)
void split_word(unsigned word, unsigned* high, unsigned* low) {
    *high = word >> 16;
    *low = word & 0xffff;
}

// requires: setting == nullptr || setting |-> _
// ensures: setting == nullptr ==> __out == fallback
// ensures: setting != nullptr ==> setting |-> __out
int value_or(const int* setting, int fallback) { return setting ? *setting : fallback; }

// requires: original |-> value
// ensures: __out |-> value &*& original |-> value
long* duplicate(const long* original) { return new long(*original); }
