#include "index/columns/verify.h"

namespace lmview {
namespace {

class SegmentCheck {
 public:
  SegmentCheck(SegmentReader& reader, Extractor& extractor, const ScanRange& records,
               Cursor& cursor)
      : reader_(reader), extractor_(extractor), records_(records), walk_(records, cursor) {}

  Differences Run(size_t rows) {
    has_record_ = walk_.Next(record_);
    const std::vector<Change>& changes = reader_.Changes();
    auto change = changes.begin();
    for (size_t row = 0; row <= rows; row++) {
      bool is_masked = row == rows;
      for (; change != changes.end() && change->position == row; ++change) {
        is_masked |= change->masks;
        if (change->exists())
          Expect(to_key_(change->primary_key), [&] { return HasValuesOfRecord(*change); });
      }
      if (!is_masked) Expect(reader_.KeyAt(row), [&] { return HasValuesOfRecord(row); });
    }
    for (; has_record_; has_record_ = walk_.Next(record_)) differences_.missing++;
    return differences_;
  }

 private:
  // The index has this key next.
  template <typename Agrees>
  void Expect(Bytes key, Agrees agrees) {
    for (; has_record_ && records_.Compare(record_.key, ValueOf(key)) < 0;
         has_record_ = walk_.Next(record_))
      differences_.missing++;
    if (!has_record_ || BytesOf(record_.key) != key) return void(differences_.extra++);
    if (!ReadRecord() || !agrees()) differences_.missing++, differences_.extra++;
    has_record_ = walk_.Next(record_);
  }

  bool ReadRecord() try { return extractor_.Read(&record_, 1), true; } catch (const RecordFault&) {
    return false;
  }

  bool HasValuesOfRecord(const Change& change) {
    return WriteValues(extractor_, reader_.stored(), values_) && values_.bytes() == change.values;
  }

  bool HasValuesOfRecord(size_t row) {
    const std::vector<StoredColumn>& columns = reader_.stored().columns();
    for (uint32_t column = 0; column < columns.size(); column++) {
      const auto [domain, list] = columns[column];
      const Vector& values = extractor_.ValuesOf(column);
      const size_t first = list == kNoColumn ? row : reader_.OffsetsOf(list)[row];
      if (list != kNoColumn && reader_.OffsetsOf(list)[row + 1] - first != values.size())
        return false;
      for (size_t i = 0; i < values.size(); i++) {
        Scale::Scratch scratch;
        const CodedVector coded = reader_.ChunkOf(column).CodesAt(first + i, 1);
        const Value stored = coded.dictionary->ValueOf(coded.CodeAt(0), scratch);
        if (CompareValues(domain, stored, values[i]) != 0) return false;
      }
    }
    return true;
  }

  SegmentReader& reader_;
  Extractor& extractor_;
  const ScanRange& records_;
  Walk walk_;
  PrimaryKeyForm to_key_{records_.db};
  Buffer values_;
  Row record_{};
  bool has_record_ = false;
  Differences differences_{0, 0};
};

}  // namespace

Differences VerifyColumns(const ColumnTrees& trees, const StoredColumns& stored,
                          Extractor& extractor, const ScanRange& records,
                          const Interrupted& interrupted) {
  Cursor segment_cursor, cursor;
  SegmentWalk segments(trees, segment_cursor, {}, {}, false);
  SegmentReader reader(trees, stored, records);
  Differences all{0, 0};
  for (Segment segment; segments.Next(segment) && !interrupted();) {
    if (!segment.has_chunks()) continue;
    const ClippedRange own(records, segment.after, segment.last);
    reader.Open(segment);
    try {
      const Differences found = SegmentCheck(reader, extractor, own, cursor).Run(segment.rows);
      all = {all.missing + found.missing, all.extra + found.extra};
    } catch (const Failure& failure) {
      if (failure.code || failure.status != MDB_CORRUPTED) throw;
      all.missing += std::max<size_t>(segment.rows, 1);
    }
  }
  return all;
}

}  // namespace lmview
