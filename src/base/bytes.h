// Runs of bytes, and the words in them.
#ifndef LMVIEW_BASE_BYTES_H_
#define LMVIEW_BASE_BYTES_H_

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string_view>

#ifdef _MSC_VER
#include <intrin.h>
#define LMVIEW_INLINE __forceinline
#define LMVIEW_UNROLL
#else
#define LMVIEW_INLINE inline __attribute__((always_inline))
#define LMVIEW_UNROLL _Pragma("GCC unroll 4")
#endif

namespace lmview {

using Bytes = std::string_view;

// At any alignment, little-endian as every supported platform is.
template <typename T>
T Load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename To, typename From>
To BitCast(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  return Load<To>(&from);
}

// The conditional operator, for a condition that a processor cannot predict.
template <typename T>
LMVIEW_INLINE T Choose(bool first, T a, T b) {
#ifdef __GNUC__
  // Forces both values to be computed, so that the compiler gains nothing by a branch.
  asm("" : "+r"(a), "+r"(b));
#endif
  return first ? a : b;
}

// These two take a word that is not 0.
inline int LowestBit(uint64_t word) {
#ifdef _MSC_VER
  unsigned long bit;
  _BitScanForward64(&bit, word);
  return static_cast<int>(bit);
#else
  return __builtin_ctzll(word);
#endif
}

inline int HighestBit(uint64_t word) {
#ifdef _MSC_VER
  unsigned long bit;
  _BitScanReverse64(&bit, word);
  return static_cast<int>(bit);
#else
  return 63 - __builtin_clzll(word);
#endif
}

inline uint64_t SwapBytes(uint64_t word) {
#ifdef _MSC_VER
  return _byteswap_uint64(word);
#else
  return __builtin_bswap64(word);
#endif
}

// Adds, wrapping around, and tells whether it has.
LMVIEW_INLINE bool AddOverflows(int64_t& sum, int64_t number) {
#ifdef __GNUC__
  return __builtin_add_overflow(sum, number, &sum);
#else
  const int64_t before = sum;
  sum = static_cast<int64_t>(static_cast<uint64_t>(sum) + static_cast<uint64_t>(number));
  return ((before ^ sum) & (number ^ sum)) < 0;
#endif
}

// Starts to bring memory into the processor's cache.
LMVIEW_INLINE void PrefetchMemory([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
  __builtin_prefetch(address);
  // GCC drops calls of a function that does nothing but prefetch.
  asm volatile("");
#elif defined(_M_X64)
  _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T0);
#endif
}

// Bytes to append to. Unlike std::string, it neither fills nor terminates them.
class Buffer {
 public:
  char* data() const { return data_.get(); }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  Bytes bytes() const { return {data(), size_}; }

  // Room for this many more bytes, of which Grow then takes those that were written.
  char* Reserve(size_t more) {
    if (capacity_ - size_ < more) Enlarge(size_ + more);
    return data() + size_;
  }
  void Grow(size_t more) { size_ += more; }
  void Truncate(size_t size = 0) { size_ = size; }

  void Append(Bytes bytes) {
    if (!bytes.empty()) std::memcpy(Reserve(bytes.size()), bytes.data(), bytes.size());
    Grow(bytes.size());
  }

  template <typename T>
  void Put(T value) {
    std::memcpy(Reserve(sizeof value), &value, sizeof value);
    Grow(sizeof value);
  }

  // Seven bits in each byte, the lowest first, as Protobuf has them.
  void PutVarint(uint64_t number) {
    char* const bytes = Reserve(10);
    size_t size = 0;
    for (; number > 0x7F; number >>= 7) bytes[size++] = static_cast<char>(number | 0x80);
    bytes[size] = static_cast<char>(number);
    Grow(size + 1);
  }

 private:
  void Enlarge(size_t needed) {
    const size_t capacity = std::max({needed, 2 * capacity_, size_t{256}});
    std::unique_ptr<char[]> larger(new char[capacity]);
    if (size_ > 0) std::memcpy(larger.get(), data(), size_);
    data_ = std::move(larger);
    capacity_ = capacity;
  }

  std::unique_ptr<char[]> data_;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

inline void PutSized(Bytes bytes, Buffer& out) {
  out.Put(static_cast<uint32_t>(bytes.size()));
  out.Append(bytes);
}

// Takes apart what a Buffer was given. Past the end it gives zeros, and notes that.
class ByteReader {
 public:
  explicit ByteReader(Bytes bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  Bytes rest() const { return rest_; }

  Bytes TakeBytes(size_t size) {
    ok_ = ok_ && size <= rest_.size();
    const Bytes taken = rest_.substr(0, ok_ ? size : 0);
    rest_.remove_prefix(ok_ ? size : rest_.size());
    return taken;
  }

  template <typename T>
  T Take() {
    const Bytes bytes = TakeBytes(sizeof(T));
    return ok_ ? Load<T>(bytes.data()) : T{};
  }

  Bytes TakeSized() { return TakeBytes(Take<uint32_t>()); }

  LMVIEW_INLINE uint64_t TakeVarint() {
    uint64_t number = 0;
    for (int shift = 0; shift < 64 && !rest_.empty(); shift += 7) {
      const auto byte = static_cast<unsigned char>(rest_[0]);
      rest_.remove_prefix(1);
      number |= uint64_t{byte & 0x7Fu} << shift;
      if (byte < 0x80) return number;
    }
    ok_ = false;
    return 0;
  }

 private:
  Bytes rest_;
  bool ok_ = true;
};

inline bool StartsWith(Bytes bytes, Bytes start) { return bytes.substr(0, start.size()) == start; }

}  // namespace lmview

#endif
