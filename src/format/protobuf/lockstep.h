// Walks a batch of records side by side: one field of all, then the next field of all.
//
// A walk over one record waits for each length before it can find the next tag, and guesses wrong
// wherever a field is missing. Here no step waits for another, and none branches on the data. It
// learns which tags come in which order from the records that it could not walk to their end.
#ifndef LMVIEW_FORMAT_PROTOBUF_LOCKSTEP_H_
#define LMVIEW_FORMAT_PROTOBUF_LOCKSTEP_H_

#include <vector>

#include "format/protobuf/layout.h"
#include "format/protobuf/wire.h"

namespace lmview {

class Lockstep {
 public:
  // A tag that records tend to have at this point.
  struct Step {
    uint32_t tag;
    uint32_t slot;  // 0 if the program does not name it.
    bool repeats;
    bool is_long;  // Whether its length may take several bytes.
  };

  explicit Lockstep(const Level& level) : level_(level) {}

  // For each batch. Where it does not pay, it rests for a while.
  bool IsWorthTrying() { return rest_ == 0 || --rest_ == 0; }

  void Add(size_t lane, Bytes record) {
    const auto begin = reinterpret_cast<uintptr_t>(record.data());
    // One that is too short to load a word from starts past its end.
    at_[lane] = begin + (record.size() < 8 ? 8 : 0);
    end_[lane] = begin + record.size();
  }
  // Tells whether it has walked all of them whole.
  bool Walk(size_t lanes);

  // Whether the walk has checked the whole record. If not, nothing else here holds for it.
  bool IsWhole(size_t lane) const { return at_[lane] == end_[lane]; }
  const Byte* EndOf(size_t lane) const { return reinterpret_cast<const Byte*>(end_[lane]); }
  const std::vector<Step>& named() const { return named_; }
  // For each lane, the last value of the named step with this index, or null.
  const Byte* const* ValuesOf(size_t index) const { return &values_[index * kMaxRecords]; }
  // The same by a tag. Null if no record has had it.
  const Byte* const* ValuesOfTag(uint32_t tag) const {
    for (size_t i = 0; i < named_.size(); i++) {
      if (named_[i].tag == tag) return ValuesOf(i);
    }
    return nullptr;
  }

  // Takes a sound record that was not walked whole, for the sake of later batches.
  void Learn(const Message& record);

 private:
  template <typename TakeField>
  void Take(size_t lanes, uint32_t tag, const Byte** values, TakeField take);

  const Level& level_;
  std::vector<Step> steps_;
  std::vector<Step> named_;
  std::vector<const Byte*> values_;
  size_t most_fields_ = 0;  // That one record was seen to have.
  bool learnt_ = false;     // Since the last walk.
  unsigned rest_ = 0;
  unsigned poor_batches_ = 0;
  // A step that the record has no room for leaves its place past the end, where no other follows.
  uintptr_t at_[kMaxRecords];
  uintptr_t end_[kMaxRecords];
};

}  // namespace lmview

#endif
