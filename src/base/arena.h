// Memory that is handed out in pieces, which never move, and is given back all at once.
#ifndef LMVIEW_BASE_ARENA_H_
#define LMVIEW_BASE_ARENA_H_

#include <vector>

#include "base/bytes.h"

namespace lmview {

class Arena {
 public:
  char* Allocate(size_t size) {
    if (size > left_) AddBlock(size);
    left_ -= size;
    return (next_ += size) - size;
  }

  Bytes Copy(Bytes bytes) {
    if (bytes.empty()) return {};
    return {static_cast<char*>(std::memcpy(Allocate(bytes.size()), bytes.data(), bytes.size())),
            bytes.size()};
  }

  // Ends every piece. It keeps the last block, for the next ones.
  void Clear() {
    if (blocks_.empty()) return;
    blocks_.erase(blocks_.begin(), blocks_.end() - 1);
    next_ = blocks_.back().get();
    held_ = left_ = last_size_;
  }

  size_t HeldBytes() const { return held_; }

 private:
  static constexpr size_t kFirstBlock = 512, kLargestBlock = 1 << 18;

  void AddBlock(size_t least) {
    last_size_ = std::max(least, std::clamp(2 * last_size_, kFirstBlock, kLargestBlock));
    blocks_.push_back(std::unique_ptr<char[]>(new char[last_size_]));
    next_ = blocks_.back().get();
    held_ += left_ = last_size_;
  }

  std::vector<std::unique_ptr<char[]>> blocks_;
  char* next_ = nullptr;
  size_t left_ = 0;
  size_t last_size_ = 0;
  size_t held_ = 0;
};

}  // namespace lmview

#endif
