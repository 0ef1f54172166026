// Fuzzes the tokenizer, the parser of searches, and the reader of a word index's blocks.
// Usage: fuzz-words SEED ROUNDS
#include "base/errors.h"
#include "expr/words/phrases.h"
#include "expr/words/tokenizer.h"
#include "fuzz.h"
#include "index/words/documents.h"

namespace lmview {
namespace {

std::string RandomText() {
  constexpr const char* kPieces[] = {"a", "B",        " ",  "-",  "\"", "7",
                                     "É", "\xCC\x81", "東", "😀", "“",  "ั"};
  std::string text;
  for (uint32_t count = Below(30); count > 0; count--) {
    if (Below(8)) text += kPieces[Below(std::size(kPieces))];
    if (Below(8) == 0) text += static_cast<char>(random_bits());
  }
  return text;
}

std::string WordsOf(Bytes given) {
  const auto copy = ExactCopy(given.data(), given.size());
  Buffer words;
  size_t end = 0, count = 0;
  Tokenize({copy.get(), given.size()}, words, [&](const Token& token) {
    Expect(end <= token.start && token.start < token.end && token.end <= given.size(), "a token");
    end = token.end;
    count++;
  });
  VisitWords(words.bytes(), [&](Bytes word) { count -= !word.empty(); });
  Expect(count == 0, "a word for each token");
  return std::string(words.bytes());
}

void TryText() {
  const std::string text = RandomText(), words = WordsOf(text);
  Expect(WordsOf(words) == words, "the words of words");
  const auto typed = ExactCopy(text.data(), text.size());
  const std::vector<Phrase> phrases = ParsePhrases({typed.get(), text.size()}, Below(2));
  std::string joined;
  for (const Phrase& phrase : phrases) {
    joined += phrase.words;
    Expect(phrase.CountIn(words) > 0, "a text has its own phrases");
  }
  Expect(joined == words, "each word is in one phrase");
  const std::vector<size_t> offsets = FindHighlights({typed.get(), text.size()}, phrases);
  Expect(offsets.size() % 2 == 0 && std::is_sorted(offsets.begin(), offsets.end()), "highlights");
}

// Gives all that a block holds as numbers, or nothing if it is refused.
std::vector<uint64_t> ReadBlock(Bytes stored, const OccurrenceCoder& coder) try {
  const auto copy = ExactCopy(stored.data(), stored.size());
  const PostingBlock block({copy.get(), stored.size()});
  std::vector<uint64_t> numbers;
  block.VisitImpacts([](uint64_t, uint64_t) {});
  uint64_t next = block.first();
  block.VisitPostings([&](const Posting& posting) {
    Expect(posting.document >= next && posting.document <= block.last(), "the documents' order");
    next = posting.document + 1;
    numbers.insert(numbers.end(), {posting.document, posting.length, posting.count});
    coder.VisitAll(posting.occurrences, [&](Occurrence place) {
      Expect(place.field < kMaxWordFields, "a field");
      numbers.insert(numbers.end(), {place.position, place.field});
    });
  });
  return numbers;
} catch (const Failure&) {
  return {};
}

std::string Mutated(Bytes stored) {
  std::string bytes(stored);
  for (uint32_t count = 1 + Below(3); count > 0; count--)
    bytes[Below(Below(2) ? bytes.size() : std::min<size_t>(bytes.size(), 8))] = random_bits();
  if (Below(4) == 0) bytes.resize(Below(bytes.size()));
  return bytes;
}

// Gives how many of its damaged copies were refused.
size_t TryPostings() {
  const size_t fields = 1 + Below(kMaxWordFields);
  const OccurrenceCoder coder(fields);
  std::vector<Posting> postings(1 + Below(Below(2) ? 3 : kBlockPostings));
  std::vector<Buffer> occurrences(postings.size());
  std::vector<uint64_t> numbers;
  uint64_t document = Below(2) ? 0 : uint64_t{1} << 47;
  for (size_t i = 0; i < postings.size(); i++) {
    Posting& posting = postings[i];
    posting = {document += 1 + Below(1 + Below(999)), Below(300), 1 + Below(4), {}};
    numbers.insert(numbers.end(), {posting.document, posting.length, posting.count});
    for (uint32_t left = posting.count, before = 0; left > 0; left--) {
      const Occurrence place{before + Below(200), Below(fields)};
      coder.Put(place, std::exchange(before, place.position), left > 1, occurrences[i]);
      numbers.insert(numbers.end(), {place.position, place.field});
    }
    posting.occurrences = occurrences[i].bytes();
  }
  Buffer stored;
  PostingBlock::Write(postings.data(), postings.size(), stored);
  Expect(ReadBlock(stored.bytes(), coder) == numbers, "an intact block");
  for (const Posting& posting : postings) {
    bool is_bounded = false;
    const bool has_impacts =
        PostingBlock(stored.bytes()).VisitImpacts([&](uint64_t count, uint64_t length) {
          is_bounded |= count >= posting.count && length <= posting.length;
        });
    Expect(is_bounded == has_impacts, "the impacts bound each posting");
  }
  size_t refused = 0;
  for (int turn = 0; turn < 8; turn++) refused += ReadBlock(Mutated(stored.bytes()), coder).empty();
  return refused;
}

void TryDocuments() {
  std::string texts[DocumentBlock::kSize];
  Bytes entries[DocumentBlock::kSize];
  for (size_t i = 0; i < DocumentBlock::kSize; i++) entries[i] = texts[i] = i ? Letters(3) : "a";
  Buffer stored;
  DocumentBlock::Write(entries, stored);
  for (size_t i = 0; i < DocumentBlock::kSize; i++)
    Expect(DocumentBlock(stored.bytes()).EntryOf(i) == entries[i], "an intact entry");
  const std::string damaged = Mutated(stored.bytes());
  const auto copy = ExactCopy(damaged.data(), damaged.size());
  try {
    const Bytes entry = DocumentBlock({copy.get(), damaged.size()}).EntryOf(random_bits());
    Expect(damaged.find(entry) != std::string::npos, "an entry lies in its block");
  } catch (const Failure&) {
  }
}

}  // namespace
}  // namespace lmview

int main(int, char** arguments) {
  using namespace lmview;
  random_bits.seed(std::atoi(arguments[1]));
  size_t refused = 0;
  for (int round = std::atoi(arguments[2]); round > 0; round--) {
    for (int turn = 0; turn < 10; turn++) TryText();
    refused += TryPostings();
    TryDocuments();
  }
  std::printf("%zu damaged blocks of postings refused\n", refused);
  Expect(refused > 0, "the mix of cases");
}
