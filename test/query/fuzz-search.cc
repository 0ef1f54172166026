// Fuzzes the search for bytes. Usage: fuzz-search SEED ROUNDS
#include "expr/search.h"
#include "fuzz.h"

namespace lmview {
namespace {

void CheckSearch() {
  const std::string text = Letters(Below(4) ? 70 : 400);
  const std::string needle =
      Below(2) ? Letters(6) : text.substr(Below(text.size() + 1), Below(100)) + Letters(1);
  const auto text_block = ExactCopy(text.data(), text.size()),
             needle_block = ExactCopy(needle.data(), needle.size());
  const Bytes haystack(text_block.get(), text.size()), wanted(needle_block.get(), needle.size());
  const bool expected = text.find(needle) != std::string::npos;
  Expect(Contains(haystack, wanted) == expected, "a search");
  Expect(needle.empty() || MayContain(haystack, wanted) >= expected, "a prefilter");
}

}  // namespace
}  // namespace lmview

int main(int, char** arguments) {
  lmview::random_bits.seed(std::atoi(arguments[1]));
  for (int round = 50 * std::atoi(arguments[2]); round > 0; round--) lmview::CheckSearch();
}
