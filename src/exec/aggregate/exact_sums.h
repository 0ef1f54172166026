// Sums without rounding, so that they are the same in any order, and on any number of threads.
#ifndef LMVIEW_EXEC_AGGREGATE_EXACT_SUMS_H_
#define LMVIEW_EXEC_AGGREGATE_EXACT_SUMS_H_

#include <array>
#include <cmath>

#include "exec/memory_budget.h"

namespace lmview {

// 128 bits, in two's complement.
struct IntegerSum {
  // The double that is nearest to the sum.
  double Round() const;

  uint64_t low = 0;
  uint64_t high = 0;
};

// Two doubles hold the sum of most data exactly. What they cannot goes to a wide integer.
class RealSum {
 public:
  LMVIEW_INLINE void Add(double number, MemoryAccount& memory) {
    const Split first = Split::Sum(high_, number);
    const Split second = Split::Sum(low_, first.error);
    // The error is NaN if anything was infinite, or has overflowed.
    if (second.error != 0) return AddInexact(number, memory);
    high_ = first.rounded;
    low_ = second.rounded;
  }
  void Add(const RealSum& other, MemoryAccount& memory);
  void Add(const IntegerSum& other, MemoryAccount& memory);
  // Of up to 2,048 doubles, in loops that vectorise.
  void AddAll(const uint64_t* bits, size_t count, MemoryAccount& memory);
  // The double that is nearest to the sum times 2^scale.
  double Round(int scale = 0) const;

 private:
  struct Split {
    // Knuth's two-sum: `rounded` and `error` add up to exactly a + b.
    static Split Sum(double a, double b) {
      const double rounded = a + b, from_b = rounded - a;
      return {rounded, (a - (rounded - from_b)) + (b - from_b)};
    }

    double rounded;
    double error;
  };

  // A multiple of the smallest double, in digits of 32 bits that have room for carries.
  struct Wide {
    void Add(double number);
    void Carry();

    std::array<int64_t, 69> digits{};
    uint32_t uncarried = 0;
  };

  void AddInexact(double number, MemoryAccount& memory);
  Wide& wide(MemoryAccount& memory);

  double high_ = 0;  // Once a number was not finite, the sum of those.
  double low_ = 0;
  std::unique_ptr<Wide> wide_;
};

}  // namespace lmview

#endif
