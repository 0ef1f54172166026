// Takes a program's words apart, and refuses any that are not there or not allowed.
#ifndef LMVIEW_EXPR_WORD_READER_H_
#define LMVIEW_EXPR_WORD_READER_H_

#include "base/bytes.h"
#include "base/errors.h"

namespace lmview {

inline void Require(bool is_sound) {
  if (!is_sound) RefuseCall("query program");
}

class WordReader {
 public:
  WordReader(const uint32_t* words, size_t size) : at_(words), end_(words + size) {}

  bool ended() const { return at_ == end_; }
  const uint32_t* at() const { return at_; }
  // The bytes of the words that have been taken since it was at `start`.
  Bytes Since(const uint32_t* start) const {
    return {reinterpret_cast<const char*>(start), static_cast<size_t>(at_ - start) * 4};
  }

  const uint32_t* TakeWords(uint64_t count) {
    Require(count <= static_cast<uint64_t>(end_ - at_));
    return (at_ += count) - count;
  }

  uint32_t Take() { return *TakeWords(1); }
  uint64_t TakeBits() { return Load<uint64_t>(TakeWords(2)); }

  template <typename Enum>
  Enum TakeEnum(Enum last) {
    const uint32_t word = Take();
    Require(word <= static_cast<uint32_t>(last));
    return static_cast<Enum>(word);
  }

  // Takes the next word only if it is this one.
  template <typename Enum>
  bool TakeIf(Enum word) {
    const bool is_next = !ended() && *at_ == static_cast<uint32_t>(word);
    at_ += is_next;
    return is_next;
  }

  // The same for the bytes of several words.
  bool TakeIfNext(Bytes words) {
    const size_t count = words.size() / 4;
    const bool is_next = count > 0 && count <= static_cast<size_t>(end_ - at_) &&
                         std::memcmp(at_, words.data(), words.size()) == 0;
    at_ += is_next ? count : 0;
    return is_next;
  }

  Bytes TakeRun() {
    const uint64_t size = Take();
    return {reinterpret_cast<const char*>(TakeWords((size + 3) / 4)), size};
  }

 private:
  const uint32_t* at_;
  const uint32_t* const end_;
};

}  // namespace lmview

#endif
