// The buffer through which hot calls pass arguments and results, which is far cheaper than
// Node-API values. lib/native/addon.ts describes the same layout.
#ifndef LMVIEW_BINDING_RUNTIME_SCRATCH_H_
#define LMVIEW_BINDING_RUNTIME_SCRATCH_H_

#include <lmdb.h>

#include <cstdint>
#include <cstring>

#include "base/errors.h"
#include "store/env/catalog.h"

namespace lmview {

// LMDB can be built to store longer keys, of up to half a page. A range seeks from those too.
constexpr size_t kMaxStoredKeySize = 16384;

// No range has more entries, and JS counts down from it exactly.
constexpr size_t kNoLimit = (size_t{1} << 53) - 1;

// Window i starts at byte i * kWindowStride of the file and is twice that long, so that every
// value lies whole in the window that it starts in, at offsets that V8 keeps as small integers.
constexpr size_t kWindowStride = kMaxValueSize;

struct Location {
  int32_t window;
  int32_t start;
  int32_t end;
};

struct RowLocation {
  Location key;
  Location value;
};

struct Scratch {
  int32_t handle;  // A transaction, or an env where there is none yet.
  int32_t db;
  int32_t flags;
  int32_t key_size;
  int32_t value_size;
  int32_t end_size;
  int32_t count;  // In: the most rows wanted. Out: the rows found, or whether a write took effect.
  int32_t done;
  int32_t copy_size;     // The bytes that copying the rows will take.
  int32_t snapshot_mib;  // The part of the file that a new snapshot spans, rounded up.
  int32_t prefix_size;
  int32_t lost_position;   // A read with kContinue did nothing, and has to be repeated as a seek.
  int32_t map_generation;  // Of a new snapshot. Windows made under another may be unmapped.
  int32_t stale_index;     // Set when a query has passed over one. JS clears it.
  RowLocation row;
  char key[kMaxStoredKeySize];
  char end[kMaxStoredKeySize];
  char prefix[512];
  char value[65536];

  MDB_val Key() { return KeyAt(key, key_size); }
  MDB_val End() { return KeyAt(end, end_size); }

  MDB_val Prefix() {
    if (static_cast<uint32_t>(prefix_size) > sizeof prefix) RefuseCall("prefix size");
    return KeyAt(prefix, prefix_size);
  }

  MDB_val Value() {
    if (static_cast<uint32_t>(value_size) > sizeof value) RefuseCall("value size");
    return {static_cast<size_t>(value_size), value};
  }

  // The scores of a search's rows go to `value`.
  void SetScore(size_t row, double score) {
    if (row >= sizeof value / sizeof score) RefuseCall("row count");
    std::memcpy(value + row * sizeof score, &score, sizeof score);
  }

  // A key that lies in `value`.
  MDB_val KeyIn(const Location& place) {
    if (place.start < 0 || place.end < place.start ||
        static_cast<size_t>(place.end) > sizeof value) {
      RefuseCall("key");
    }
    return KeyAt(value + place.start, place.end - place.start);
  }

  static MDB_val KeyAt(char* bytes, int32_t size) {
    if (size < 1 || static_cast<size_t>(size) > kMaxStoredKeySize) RefuseCall("key size");
    return {static_cast<size_t>(size), bytes};
  }
};

// The flags of a write: LMDB's for a put, or this.
enum WriteFlag { kDelete = 1 };
constexpr unsigned kPutFlags = MDB_NOOVERWRITE | MDB_NODUPDATA | MDB_APPEND | MDB_APPENDDUP;

// The bits of Scratch::flags in a read.
enum ReadFlag {
  kCopy = 1 << 0,  // Keep the rows for copyRows, and give no places in the map.
  kBackward = 1 << 1,
  kContinue = 1 << 2,  // Step on from where the transaction's cursor stands.
  kFromKey = 1 << 3,
  kFromValue = 1 << 4,
  kFromExclusive = 1 << 5,
  kToKey = 1 << 6,
  kToExclusive = 1 << 7,
  kNoValues = 1 << 8,
  kPage = 1 << 9,        // Widen a fixed-size duplicate to the rest of its page.
  kDatabases = 1 << 10,  // Give the root's named databases, which are otherwise hidden.
  kPrefix = 1 << 11,     // Skip keys without the prefix, in orders that do not keep them together.
};

// What a query in the background gives.
enum class Outcome { kEntries, kTotals, kCount, kKeys };

// What a change log or an expiring index needs now.
enum class Chore { kWait, kExpire, kTrim, kWarnOfStale, kWarnOfUnit };

}  // namespace lmview

#endif
