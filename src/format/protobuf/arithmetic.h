// Adds to a stored number or multiplies it, and writes the result as its field does.
#ifndef LMVIEW_FORMAT_PROTOBUF_ARITHMETIC_H_
#define LMVIEW_FORMAT_PROTOBUF_ARITHMETIC_H_

#include "format/edit.h"
#include "format/protobuf/layout.h"

namespace lmview {

// Takes and gives the bits of a Value. Throws UnfitEdit if the field cannot hold the result.
uint64_t ComputeScalar(Scalar scalar, uint64_t old, const Edit& edit);

// Of any type but text and bytes.
void PutScalar(Scalar scalar, uint64_t bits, Buffer& out);

}  // namespace lmview

#endif
