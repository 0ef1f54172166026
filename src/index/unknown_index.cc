// An index that a later release has made. This one can list it and drop it, and no more.
#include "index/index.h"

namespace lmview {
namespace {

class UnknownIndex final : public IndexKind {
 public:
  const std::vector<TreeLayout>& layout() const override { return layout_; }
  size_t CountEntries(const Index&, size_t) const override { return 0; }

  bool needs_old_value() const override { return false; }
  void Prepare(Txn&, Table&, Index&, const RecordChange&) override {}
  void Apply(Txn&, Table&, Index&, const RecordChange&) override {}
  void Tidy() override {}

  void Build(Txn&, Table&, Index&) override { RefuseKind(); }
  double FractionBuilt(const Progress&, size_t) const override { return 0; }
  Differences Verify(Txn&, const ScanRange&, Index&, const Interrupted&) override { RefuseKind(); }

 private:
  [[noreturn]] static void RefuseKind() {
    Refuse("ERR_INDEX_FORMAT",
           "This release of lmview does not know that kind of index. Upgrade lmview.");
  }

  const std::vector<TreeLayout> layout_;
};

}  // namespace

std::unique_ptr<IndexKind> NewUnknownIndex() { return std::make_unique<UnknownIndex>(); }

}  // namespace lmview
