// Guesses how the next property of an object is written, from the objects that were at its place
// before.
//
// Most records have the same names in the same order. A right guess takes one comparison, where a
// scan for the name's end would keep the processor waiting. That takes a third off a walk.
#ifndef LMVIEW_FORMAT_JSON_NAME_PREDICTOR_H_
#define LMVIEW_FORMAT_JSON_NAME_PREDICTOR_H_

#include "base/hash.h"

namespace lmview {

class NamePredictor {
 public:
  // All from the opening brace, or from the end of a value, up to and with the next colon.
  struct Lead {
    LMVIEW_INLINE bool IsAt(const char* at, const char* end) const {
      const auto differs = [&](size_t word) {
        return (Load<uint64_t>(at + 8 * word) ^ words[word]) & masks[word];
      };
      if (size <= 16) return end - at >= 16 && size > 0 && (differs(0) | differs(1)) == 0;
      return end - at >= 32 && (differs(0) | differs(1) | differs(2) | differs(3)) == 0;
    }

    Bytes bytes() const { return {reinterpret_cast<const char*>(words), size}; }

    uint64_t words[4];
    uint64_t masks[4];
    uint32_t size;
    uint32_t place;  // Of that property.
    Lead* next;      // The one that has last followed it.
  };

  // The guess for an object's first property.
  Lead* first() { return &first_; }

  // Notes what has come in place of a guess. `previous` is null for the first. Gives the lead whose
  // `next` is the next guess.
  Lead* Learn(Lead* previous, Bytes written, uint32_t place) {
    Lead& lead = previous ? SlotFor(written) : first_;
    if (previous) previous->next = &lead;
    if (!lead.next) lead.next = &lead == &first_ ? others_ : &lead;
    if (lead.bytes() == written) return &lead;
    lead.size = written.size() <= sizeof lead.words ? static_cast<uint32_t>(written.size()) : 0;
    lead.place = place;
    std::memcpy(lead.words, written.data(), lead.size);
    std::memset(lead.masks, 0, sizeof lead.masks);
    std::memset(lead.masks, 0xFF, lead.size);
    return &lead;
  }

 private:
  // Its own, a free one, or else one to take over.
  Lead& SlotFor(Bytes written) {
    for (size_t slot = HashOf(written), tries = 4;; slot++) {
      Lead& lead = others_[slot % std::size(others_)];
      if (lead.size == 0 || lead.bytes() == written || --tries == 0) return lead;
    }
  }

  // Apart, since only it may start with a brace.
  Lead first_{};
  Lead others_[64]{};
};

}  // namespace lmview

#endif
