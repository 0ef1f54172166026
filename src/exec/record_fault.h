// A record that a query or an index cannot read, or compute a value from.
#ifndef LMVIEW_EXEC_RECORD_FAULT_H_
#define LMVIEW_EXEC_RECORD_FAULT_H_

#include <string>

#include "format/record_reader.h"
#include "store/txn/cursor.h"

namespace lmview {

struct RecordFault {
  std::string reason;
  size_t offset;
  Bytes key;
  uint64_t order;  // The row's number: see ColumnBatch::OrderOf.
  bool is_out_of_range;
};

inline RecordFault FaultIn(const Row& row, const ValueFault& fault, uint64_t order = 0) {
  // A compressed value, or a message that came in parts, was read from a copy.
  const size_t offset =
      reinterpret_cast<uintptr_t>(fault.at) - reinterpret_cast<uintptr_t>(row.value.mv_data);
  return {std::string(fault.reason), offset <= row.value.mv_size ? offset : 0, BytesOf(row.key),
          order, fault.is_out_of_range};
}

inline std::string ToHex(Bytes bytes) {
  std::string hex;
  for (const unsigned char byte : bytes) {
    for (const int digit : {byte >> 4, byte & 15}) hex += "0123456789abcdef"[digit];
  }
  return hex;
}

// JS words the error, since it has the key's codec.
[[noreturn]] inline void RefuseRecord(const RecordFault& fault) {
  Refuse(fault.is_out_of_range ? "ERR_OUT_OF_RANGE" : "ERR_MALFORMED_MESSAGE",
         std::to_string(fault.offset) + ' ' + ToHex(fault.key) + ' ' + fault.reason);
}

}  // namespace lmview

#endif
