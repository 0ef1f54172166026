// Builds Arrow's record batches, one after another. In words:
//
//   columns = (input builder)*
//
// An input is the number of one of the values that the feed has for each row.
#ifndef LMVIEW_EXEC_ARROW_BATCH_BUILDER_H_
#define LMVIEW_EXEC_ARROW_BATCH_BUILDER_H_

#include "exec/arrow/array_builders.h"

namespace lmview {

class BatchBuilder {
 public:
  // A feed adds no more rows at a time than have about so many bytes, so that a batch ends in time.
  static constexpr size_t kBytesPerStep = 1 << 20;

  // It copies the words.
  BatchBuilder(const uint32_t* words, size_t size);

  bool is_full() const;

  // `values_of` gives the values that some rows have for an input.
  template <typename ValuesOf>
  void Append(size_t rows, ValuesOf values_of) {
    for (const auto& [input, builder] : columns_) builder->Append(values_of(input));
    rows_ += rows;
  }

  // Writes the batch, and starts another: batch = rows:f64 repaired_texts:f64 array*
  void Finish(Buffer& out);

 private:
  const std::vector<uint32_t> words_;
  BatchTally tally_;
  std::vector<std::pair<uint32_t, std::unique_ptr<ArrayBuilder>>> columns_;
  size_t rows_ = 0;
};

// Where the rows of an export come from.
class RowFeed {
 public:
  virtual ~RowFeed() = default;

  // Does a bounded piece of work, which may add rows. False at the end. Throws RecordFault.
  virtual bool Step(BatchBuilder& builder) = 0;
};

}  // namespace lmview

#endif
