// Steps over JSON text, and checks it as JSON.parse does. It takes sixteen bytes of a string or of
// a number at a time, and reads nothing outside the text.
//
// Each Skip takes the place of a value's first byte, and gives the place after it. All throw
// ValueFault.
#ifndef LMVIEW_FORMAT_JSON_SCANNER_H_
#define LMVIEW_FORMAT_JSON_SCANNER_H_

#include "expr/search.h"
#include "expr/value.h"

namespace lmview {

class JsonScanner {
 public:
  explicit JsonScanner(Bytes text) : begin_(text.data()), end_(text.data() + text.size()) {}

  const char* end() const { return end_; }
  // 0 at the end, which no rule takes.
  LMVIEW_INLINE char At(const char* at) const { return at < end_ ? *at : '\0'; }

  LMVIEW_INLINE const char* SkipSpace(const char* at) const {
    while (at < end_ && static_cast<unsigned char>(*at) <= ' ' &&
           (*at == ' ' || *at == '\n' || *at == '\r' || *at == '\t'))
      at++;
    return at;
  }

  // Steps over a byte that must be next, and over the space around it.
  LMVIEW_INLINE const char* Expect(const char* at, char byte) const {
    if (At(at) != byte && At(at = SkipSpace(at)) != byte) Refuse(at);
    return SkipSpace(at + 1);
  }

  // After an item or a property. Steps to the next, and gives true, or past `closer`.
  LMVIEW_INLINE bool GoesOn(const char*& at, char closer) const {
    if (At(at) != ',') at = SkipSpace(at);
    if (At(at) == ',') return at = SkipSpace(at + 1), true;
    if (At(at) != closer) Refuse(at);
    return at++, false;
  }

  // The same from the opening bracket.
  LMVIEW_INLINE bool HasFirst(const char*& at, char closer) const {
    const bool is_empty = At(at = SkipSpace(at + 1)) == closer;
    at += is_empty;
    return !is_empty;
  }

  // Sets `has_escapes` if the string has any.
  LMVIEW_INLINE const char* SkipString(const char* at, bool& has_escapes) const {
    if (At(at) != '"') Refuse(at);
    for (at++; At(at = Next<kStringStop>(at)) != '"'; at = SkipEscape(at)) has_escapes = true;
    return at + 1;
  }

  LMVIEW_INLINE const char* SkipValue(const char* at, bool& has_escapes) const {
    const char first = At(at);
    return first == '{' || first == '[' ? SkipContainer(at) : SkipScalar(at, has_escapes);
  }

  [[noreturn]] void Refuse(const char* at) const;

 private:
  enum Stop { kStringStop, kNoDigit };

  template <Stop kStop>
  static bool IsStop(unsigned char byte) {
    return kStop == kNoDigit ? byte < '0' || byte > '9' : byte == '"' || byte == '\\' || byte < ' ';
  }

  // A mask of the stops among sixteen bytes, as search::Candidates gives one.
  template <Stop kStop>
  LMVIEW_INLINE static uint64_t StopsAt(const char* at) {
#if defined(LMVIEW_SSE2)
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(at));
    const auto is = [bytes](char byte) { return _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte)); };
    const __m128i stops =
        kStop == kNoDigit
            ? _mm_or_si128(_mm_cmplt_epi8(bytes, _mm_set1_epi8('0')),
                           _mm_cmpgt_epi8(bytes, _mm_set1_epi8('9')))
            : _mm_or_si128(_mm_or_si128(is('"'), is('\\')),
                           _mm_cmpeq_epi8(bytes, _mm_min_epu8(bytes, _mm_set1_epi8(' ' - 1))));
    return static_cast<unsigned>(_mm_movemask_epi8(stops));
#elif defined(LMVIEW_NEON)
    const uint8x16_t bytes = vld1q_u8(reinterpret_cast<const uint8_t*>(at));
    const auto is = [bytes](uint8_t byte) { return vceqq_u8(bytes, vdupq_n_u8(byte)); };
    const uint8x16_t stops =
        kStop == kNoDigit ? vcgtq_u8(vsubq_u8(bytes, vdupq_n_u8('0')), vdupq_n_u8(9))
                          : vorrq_u8(vorrq_u8(is('"'), is('\\')), vcltq_u8(bytes, vdupq_n_u8(' ')));
    return vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(vreinterpretq_u16_u8(stops), 4)), 0) &
           0x1111111111111111;
#else
    uint64_t mask = 0;
    for (size_t i = 0; i < search::kLanes; i++)
      mask |= uint64_t{IsStop<kStop>(static_cast<unsigned char>(at[i]))} << i;
    return mask;
#endif
  }

  // The first stop from here on, or the end.
  template <Stop kStop>
  LMVIEW_INLINE const char* Next(const char* at) const {
    constexpr auto kLanes = static_cast<ptrdiff_t>(search::kLanes);
    for (; end_ - at >= kLanes; at += kLanes) {
      if (const uint64_t stops = StopsAt<kStop>(at))
        return at + static_cast<unsigned>(LowestBit(stops)) / search::kBitsPerLane;
    }
    if (at < end_ && end_ - begin_ >= kLanes) {
      // The last block overlaps what has been read.
      const uint64_t stops =
          StopsAt<kStop>(end_ - kLanes) >> (kLanes - (end_ - at)) * search::kBitsPerLane;
      return stops ? at + LowestBit(stops) / search::kBitsPerLane : end_;
    }
    while (at < end_ && !IsStop<kStop>(static_cast<unsigned char>(*at))) at++;
    return at;
  }

  LMVIEW_INLINE const char* SkipDigits(const char* at) const {
    const char* const after = Next<kNoDigit>(at);
    if (after == at) Refuse(at);
    return after;
  }

  LMVIEW_INLINE const char* SkipNumber(const char* at) const {
    const char* const digits = at + (*at == '-');
    at = SkipDigits(digits);
    if ((*digits == '0') & (at > digits + 1)) Refuse(digits + 1);
    if (At(at) == '.') at = SkipDigits(at + 1);
    if ((At(at) | 0x20) != 'e') return at;
    return SkipDigits(at + 1 + (At(at + 1) == '+' || At(at + 1) == '-'));
  }

  LMVIEW_INLINE const char* SkipScalar(const char* at, bool& has_escapes) const {
    const char first = At(at);
    if (first == '"') return SkipString(at, has_escapes);
    return first >= '-' && first <= '9' ? SkipNumber(at) : SkipWord(at);
  }

  const char* SkipEscape(const char* at) const;
  const char* SkipWord(const char* at) const;
  const char* SkipContainer(const char* at) const;

  const char* const begin_;
  const char* const end_;
};

}  // namespace lmview

#endif
