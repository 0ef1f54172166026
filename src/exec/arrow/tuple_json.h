// A key of codec.tuple as JSON text, in the form in which lib/cli/keys.ts shows it and reads it.
#ifndef LMVIEW_EXEC_ARROW_TUPLE_JSON_H_
#define LMVIEW_EXEC_ARROW_TUPLE_JSON_H_

#include "base/bytes.h"

namespace lmview {

// False if the bytes are no tuple, or have text that is no UTF-8, or NaN.
bool PutTupleAsJson(Bytes tuple, Buffer& out);

}  // namespace lmview

#endif
