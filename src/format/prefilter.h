// Drops records that lack the bytes of a literal which every match must have. That takes a third of
// the time of reading them.
//
// A condition may have several such literals. Now and then all are tried on some records, and the
// one that drops most is used until the next trial.
#ifndef LMVIEW_FORMAT_PREFILTER_H_
#define LMVIEW_FORMAT_PREFILTER_H_

#include "format/record_reader.h"

namespace lmview {

// What the prefilter asks of a format.
class LiteralRules {
 public:
  // Whether the text that a step leads to lies in the record.
  virtual bool ReadsStoredBytes(const Node& step) const = 0;
  // What a record with this text has of it, if anything.
  virtual Bytes NeedleOf(const Node& test, Bytes operand) const = 0;

  size_t max_searched_bytes = SIZE_MAX;
  // A record with this byte may spell its text in another way.
  std::optional<char> escape;

 protected:
  ~LiteralRules() = default;
};

class LiteralPrefilter {
 public:
  LiteralPrefilter(const Program& program, const LiteralRules& rules);

  void Narrow(Records records, Selection& rows);

 private:
  // A match has at least one of these. With none, nothing is known.
  struct Needles {
    bool Add(Bytes needle);
    size_t Worth() const;
    bool MayBeIn(Bytes record, size_t max_searched_bytes, std::optional<char> escape) const;

    std::array<Bytes, 3> items;
    size_t count = 0;
  };

  struct Candidate {
    Needles needles;
    float passed = 0;  // Of the records tried, with older trials counting less.
  };

  void AddCandidates(const Node& condition);
  Needles NeedlesOf(const Node& condition) const;
  void TryAll(Records records, size_t count);

  const Program& program_;
  const LiteralRules& rules_;
  std::vector<Candidate> candidates_;  // The best is first.
  float tried_ = 0;
  size_t rows_until_trial_ = 0;
  unsigned batches_to_skip_ = 0;
};

}  // namespace lmview

#endif
