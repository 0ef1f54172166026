// Drops records that lack the bytes of a literal which every match must have. That takes a third of
// the time of reading them.
//
// A condition may have several such literals. Now and then all are tried on some records, and the
// one that drops most is used until the next trial.
#ifndef LMVIEW_FORMAT_PROTOBUF_PREFILTER_H_
#define LMVIEW_FORMAT_PROTOBUF_PREFILTER_H_

#include "format/protobuf/layout.h"
#include "format/record_reader.h"

namespace lmview {

class LiteralPrefilter {
 public:
  LiteralPrefilter(const Program& program, const ProtobufLayout& layout);

  void Narrow(Records records, Selection& rows);

 private:
  // A match has at least one of these. With none, nothing is known.
  struct Needles {
    bool Add(Bytes needle);
    size_t Worth() const;
    bool MayBeIn(Bytes record) const;

    std::array<Bytes, 3> items;
    size_t count = 0;
  };

  struct Candidate {
    Needles needles;
    float passed = 0;  // Of the records tried, with older trials counting less.
  };

  void AddCandidates(const Node& condition);
  bool ReadsStoredBytes(const Node& step) const;
  Needles NeedlesOf(const Node& condition) const;
  void TryAll(Records records, size_t count);

  const Program& program_;
  const ProtobufLayout& layout_;
  std::vector<Candidate> candidates_;  // The best is first.
  float tried_ = 0;
  size_t rows_until_trial_ = 0;
  unsigned batches_to_skip_ = 0;
};

}  // namespace lmview

#endif
