// The program that a thread ran last, and its executor. A loop runs one program for each of its
// batches, and a service the same few over and over, so this saves most calls their set-up.
#ifndef LMVIEW_EXEC_PROGRAM_CACHE_H_
#define LMVIEW_EXEC_PROGRAM_CACHE_H_

#include "exec/executor.h"

namespace lmview {

class ProgramCache {
 public:
  // Words that are many must stay as they are until Tidy.
  const Program& Load(const uint32_t* words, size_t available) {
    const size_t size = Program::SizeOf(words, available);
    if (parsed_ && std::equal(words, words + size, words_.begin(), words_.end())) return program_;
    executor_.ForgetProgram();
    parsed_ = false;
    words_.assign(words, words + (size <= kMaxKeptWords ? size : 0));
    program_.Parse(words_.empty() ? words : words_.data(), size);
    parsed_ = !words_.empty();
    return program_;
  }

  Executor& executor() { return executor_; }

  // After each call: lets go of what is too large to keep.
  void Tidy() {
    // The records that a join has found last no longer than the call.
    if (!program_.joins.empty()) executor_.ForgetProgram();
    if (words_.empty() || executor_.HeldBytes() > kMaxKeptBytes) executor_.FreeBuffers();
    if (words_.empty()) executor_.ForgetProgram(), program_ = {};
  }

 private:
  static constexpr size_t kMaxKeptWords = 1024;
  static constexpr size_t kMaxKeptBytes = 1 << 20;

  std::vector<uint32_t> words_;
  bool parsed_ = false;
  Program program_;
  Executor executor_{program_};
};

}  // namespace lmview

#endif
