// Runs plain loops with the widest vector instructions that pay.
//
// The compiler vectorises them for the baseline of each processor. On x64 outside Windows it
// compiles them for AVX2 as well, which halves the time of a simple scan.
#ifndef LMVIEW_BASE_VECTORISED_H_
#define LMVIEW_BASE_VECTORISED_H_

#include "base/bytes.h"

namespace lmview {

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
inline const bool kHasAvx2 = (__builtin_cpu_init(), __builtin_cpu_supports("avx2"));

template <typename Loops>
__attribute__((target("avx2"), flatten)) auto WithAvx2(Loops loops) {
  return loops();
}

// All that `loops` calls is inlined, so it should call little. It should capture by value.
template <typename Loops>
LMVIEW_INLINE auto Vectorised(Loops loops) {
  return kHasAvx2 ? WithAvx2(loops) : loops();
}
#else
template <typename Loops>
LMVIEW_INLINE auto Vectorised(Loops loops) {
  return loops();
}
#endif

}  // namespace lmview

#endif
