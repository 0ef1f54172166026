// A query with its own copy of the program and of the range's keys, for work that outlives a call.
#ifndef LMVIEW_EXEC_OWNED_QUERY_H_
#define LMVIEW_EXEC_OWNED_QUERY_H_

#include <string>

#include "expr/program.h"
#include "store/txn/walk.h"

namespace lmview {

class OwnedQuery {
 public:
  OwnedQuery(const ScanRange& whole, const uint32_t* words, size_t available)
      : range(whole), words_(words, words + Program::SizeOf(words, available)) {
    program.Parse(words_.data(), words_.size());
    KeyRange& keys = range.keys;
    std::string* copy = bounds_;
    for (MDB_val* key : {&keys.from, &keys.from_value, &keys.to, &keys.prefix}) {
      *key = ValueOf(copy++->assign(BytesOf(*key)));
    }
  }
  OwnedQuery(const OwnedQuery&) = delete;

  Program program;
  ScanRange range;

 private:
  const std::vector<uint32_t> words_;
  std::string bounds_[4];
};

}  // namespace lmview

#endif
