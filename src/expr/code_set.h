// Some of a dictionary's codes: those whose values pass a test.
#ifndef LMVIEW_EXPR_CODE_SET_H_
#define LMVIEW_EXPR_CODE_SET_H_

#include "expr/coded_vector.h"

namespace lmview {

class CodeSet {
 public:
  // From the first to the last.
  struct Run {
    uint64_t first;
    uint64_t last;
  };

  CodeSet() = default;
  // Empty if `first` is missing or not below `end`. Without `end`, it goes up to `last_code`.
  CodeSet(std::optional<uint64_t> first, std::optional<uint64_t> end, uint64_t last_code);
  // With 1 for each code that it has, and otherwise 0.
  explicit CodeSet(std::vector<uint8_t> table);

  bool empty() const { return runs_.empty(); }
  bool is_full() const {
    return runs_.size() == 1 && runs_[0].first == 0 && runs_[0].last == last_code_;
  }

  // These two are for sets without a table.
  void Invert();
  void Add(const CodeSet& other);

  // Keeps the rows that have one of its codes.
  void Narrow(const CodedVector& values, Selection& rows) const;

 private:
  std::vector<Run> runs_;  // In order, and apart. With a table, only the first few.
  std::vector<uint8_t> table_;
  uint64_t last_code_ = 0;
};

}  // namespace lmview

#endif
