// This folder and expr/ are compiled as one unit, which saves reading the same headers for each
// file.
#include "base/one_unit.h"
// Its files:
#include "expr/program.cc"
#include "expr/search.cc"
#include "expr/text.cc"
#include "expr/unicode.cc"
#include "expr/value.cc"
#include "expr/value_tester.cc"
#include "format/formats.cc"
#include "format/protobuf/evaluator.cc"
#include "format/protobuf/fields.cc"
#include "format/protobuf/layout.cc"
#include "format/protobuf/lockstep.cc"
#include "format/protobuf/prefilter.cc"
#include "format/protobuf/reader.cc"
#include "format/protobuf/wire.cc"
