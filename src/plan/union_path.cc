#include "plan/union_path.h"

#include "plan/key_order_source.h"

namespace lmview {
namespace {

class ChainedKeys final : public KeyStream {
 public:
  explicit ChainedKeys(const AccessPaths& paths) {
    for (const auto& path : paths) streams_.push_back(path->Keys());
  }

  bool Next(Bytes& primary_key) override {
    while (!streams_.empty() && !streams_.back()->Next(primary_key)) streams_.pop_back();
    return !streams_.empty();
  }

 private:
  std::vector<std::unique_ptr<KeyStream>> streams_;
};

class UnionPath final : public AccessPath {
 public:
  UnionPath(const ScanRange& range, AccessPaths branches, size_t entries)
      : range_(range), branches_(std::move(branches)), entries_(entries) {
    traits_.index = branches_[0]->traits().index;
    traits_.fields = traits_.narrowed = 1;
  }

  const PathTraits& traits() const override { return traits_; }
  size_t EstimateEntries(size_t) override { return entries_; }
  std::optional<size_t> CountMatches(size_t) override { return {}; }
  void AddIndexNames(std::vector<Bytes>& names) const override {
    for (const auto& branch : branches_) branch->AddIndexNames(names);
  }

  std::unique_ptr<KeyStream> Keys() const override {
    return std::make_unique<ChainedKeys>(branches_);
  }
  std::unique_ptr<Source> InKeyOrder(KeyOrderLimits limits) override {
    auto source = std::make_unique<KeyOrderSource>(range_, Keys(), false);
    source->SetLimits(limits);
    return source;
  }
  std::unique_ptr<Source> InQueryOrder(const Position*, size_t) override { RefuseCall("plan"); }

 private:
  const ScanRange& range_;
  const AccessPaths branches_;
  const size_t entries_;
  PathTraits traits_;
};

}  // namespace

std::unique_ptr<AccessPath> NewUnionPath(const ScanRange& range, AccessPaths branches,
                                         size_t entries) {
  return std::make_unique<UnionPath>(range, std::move(branches), entries);
}

}  // namespace lmview
