#include "format/json/scanner.h"

#include <string>

namespace lmview {

// lib/store/read/record-errors.ts tells these reasons by the word JSON.
void JsonScanner::Refuse(const char* at) const {
  throw ValueFault{at < end_ ? "JSON has no such character there" : "the JSON ends too soon", at};
}

// At a stop within a string, other than its end.
const char* JsonScanner::SkipEscape(const char* at) const {
  if (At(at) != '\\') Refuse(at);
  const char kind = At(++at);
  if (Bytes("\"\\/bfnrtu").find(kind) == Bytes::npos) Refuse(at);
  for (size_t digits = kind == 'u' ? 4 : 0; digits > 0; digits--) {
    const char digit = At(++at);
    if ((digit < '0' || digit > '9') && ((digit | 0x20) < 'a' || (digit | 0x20) > 'f')) Refuse(at);
  }
  return at + 1;
}

const char* JsonScanner::SkipWord(const char* at) const {
  const Bytes word = At(at) == 't' ? "true" : At(at) == 'f' ? "false" : "null";
  if (!StartsWith({at, static_cast<size_t>(end_ - at)}, word)) Refuse(at);
  return at + word.size();
}

// It does not recurse, so values may be nested to any depth.
const char* JsonScanner::SkipContainer(const char* at) const {
  std::string outer_closers;
  char closer = '\0';
  for (bool has_escapes;;) {
    if (closer == '}') at = Expect(SkipString(at, has_escapes), ':');
    if (const char first = At(at); first != '{' && first != '[') {
      at = SkipScalar(at, has_escapes);
    } else if (const char inner = first == '{' ? '}' : ']'; HasFirst(at, inner)) {
      outer_closers.push_back(closer);
      closer = inner;
      continue;
    }
    for (; closer != '\0' && !GoesOn(at, closer); outer_closers.pop_back())
      closer = outer_closers.back();
    if (closer == '\0') return at;
  }
}

}  // namespace lmview
