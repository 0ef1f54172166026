// From JSON text that has been checked to the values that JSON.parse gives, and back for a number.
#ifndef LMVIEW_FORMAT_JSON_VALUES_H_
#define LMVIEW_FORMAT_JSON_VALUES_H_

#include "expr/json_value.h"
#include "expr/text.h"

namespace lmview {

double ParseJsonNumber(Bytes number);
// Appends a finite number as JSON.stringify writes it.
void PutJsonNumber(double number, Buffer& out);
// The same for any number that JSON.parse can give, such as -0 or an infinity. False for NaN.
bool PutAnyJsonNumber(double number, Buffer& out);
// As JSON.stringify writes canonical text, with its quotes.
void PutJsonString(Bytes text, Buffer& out);

// Makes canonical text of what lies between a string's quotes. A value's tag may come before it.
class JsonTextReader {
 public:
  // It gives its input where that serves, and otherwise bytes that last until the next call.
  LMVIEW_INLINE Bytes Read(Bytes written, bool has_escapes) {
    const Bytes text = CanonicalFromUtf8(written, repaired_);
    return has_escapes ? Unescape(text) : text;
  }

  size_t HeldBytes() const { return repaired_.capacity() + unescaped_.capacity(); }

 private:
  Bytes Unescape(Bytes text);

  Buffer repaired_;
  Buffer unescaped_;
};

}  // namespace lmview

#endif
