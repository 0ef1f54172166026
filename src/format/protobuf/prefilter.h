// Passes over records that lack the bytes of a literal which every match must have. That takes a
// third of the time of a walk.
#ifndef LMVIEW_FORMAT_PROTOBUF_PREFILTER_H_
#define LMVIEW_FORMAT_PROTOBUF_PREFILTER_H_

#include "expr/program.h"
#include "expr/search.h"

namespace lmview {

class Prefilter {
 public:
  explicit Prefilter(const Program& program);

  // For each page. Where most records pass, it rests for a while.
  bool IsWorthTrying() { return needles_.count > 0 && (rest_ == 0 || --rest_ == 0); }
  void Note(size_t tried, size_t passed) { rest_ = 3 * passed > 2 * tried ? kPagesOfRest : 0; }

  LMVIEW_INLINE bool Passes(Bytes record) const {
    // A walk steps over a long value, and a search has to read it.
    if (record.size() > kMaxRecordSize) return true;
    if (MayContain(record, needles_.items[0])) return true;
    for (size_t i = 1; i < needles_.count; i++) {
      if (Contains(record, needles_.items[i])) return true;
    }
    return false;
  }

 private:
  static constexpr size_t kMaxRecordSize = 512;
  static constexpr unsigned kPagesOfRest = 8;

  // A match has at least one of these. With none, nothing is known.
  struct Needles {
    bool Add(Bytes needle);
    size_t Worth() const;

    std::array<Bytes, 3> items;
    size_t count = 0;
  };

  static Needles NeedlesOf(const Program& program, uint32_t index);

  Needles needles_;
  unsigned rest_ = 0;
};

}  // namespace lmview

#endif
