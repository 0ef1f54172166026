// The program that a thread ran last, and its page. A range runs one program for each of its
// batches, and a service the same few over and over, so this saves most calls their set-up.
#ifndef LMVIEW_EXEC_PROGRAM_CACHE_H_
#define LMVIEW_EXEC_PROGRAM_CACHE_H_

#include <optional>

#include "format/protobuf/reader.h"

namespace lmview {

class ProgramCache {
 public:
  // Words that are many must stay as they are until Tidy.
  void Load(const uint32_t* words, size_t available) {
    const size_t size = Program::SizeOf(words, available);
    if (parsed_ && std::equal(words, words + size, words_.begin(), words_.end())) return;
    page_.reset();
    parsed_ = false;
    words_.assign(words, words + (size <= kMaxKeptWords ? size : 0));
    program_.Parse(words_.empty() ? words : words_.data(), size);
    parsed_ = !words_.empty();
  }

  const Program& program() const { return program_; }
  Page& page() { return page_ ? *page_ : page_.emplace(program_); }

  // After each call: lets go of what is too large to keep.
  void Tidy() {
    if (words_.empty() || (page_ && page_->evaluator().HeldBytes() > kMaxKeptBytes)) page_.reset();
    if (words_.empty()) program_ = {};
  }

 private:
  static constexpr size_t kMaxKeptWords = 1024;
  static constexpr size_t kMaxKeptBytes = 1 << 20;

  std::vector<uint32_t> words_;
  bool parsed_ = false;
  Program program_;
  std::optional<Page> page_;
};

}  // namespace lmview

#endif
