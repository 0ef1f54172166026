#include "index/build.h"

namespace lmview {
namespace {

Index& FindIndex(Txn& txn, Bytes database, Bytes name) {
  Index* index = IndexSet::Of(txn).Find(database, name);
  if (!index)
    Refuse("ERR_INDEX_NOT_FOUND",
           "There is no index '" + std::string(name) + "', or it has been dropped.");
  return *index;
}

BuildStep Advance(Txn& txn, Index& index) {
  Table table(txn, HandleOf(txn, index.definition->database));
  const Progress& progress = index.progress;
  if (progress.phase != Phase::kReady) {
    index.definition->kind().Build(txn, table, index);
    if (progress.phase == Phase::kReady) IndexSet::Of(txn).EndBuild(txn, index);
    IndexSet::Of(txn).StoreProgress(txn, index);
  }
  MDB_stat stat;
  Check(mdb_stat(txn.mdb(), table.db().dbi, &stat));
  return {index.ready(), index.definition->kind().FractionBuilt(progress, stat.ms_entries),
          stat.ms_entries};
}

// Runs `work` on the index, if it is still the one that was asked for, and commits.
template <typename Work>
void WithIndex(Env& env, const Definition& wanted, const Interrupted& interrupted, Work work) {
  Txn txn(env, Txn::kWrite);
  txn.BeginWrite(interrupted);
  FindIndex(txn, wanted.database, wanted.name);
  Index* const found = IndexSet::Of(txn).FindLike(wanted);
  const std::string name = "the index '" + std::string(wanted.name) + "' was being built.";
  if (!found) Refuse("ERR_INDEX_NOT_FOUND", "Another definition took its place while " + name);
  if (found->stale)
    Refuse("ERR_INDEX_STALE",
           "A program that does not keep indexes wrote to the file while " + name);
  try {
    work(txn, *found);
  } catch (const RecordFault& fault) {
    RefuseRecord(fault);
  }
  IndexSet::Commit(txn);
}

bool LiesInData(const Failure& failure) {
  const Bytes code = failure.code ? failure.code : "";
  return code == "ERR_UNIQUE_VIOLATION" || code == "ERR_MALFORMED_MESSAGE" ||
         code == "ERR_UNSUPPORTED";
}

}  // namespace

BuildStep AdvanceBuild(const EnvRef& shared, Bytes definition, const Interrupted& interrupted) {
  Env env(shared, false);
  const Definition wanted(definition);
  BuildStep step{};
  try {
    WithIndex(env, wanted, interrupted, [&](Txn& txn, Index& index) {
      step = Advance(txn, index);
      IndexSet::Of(txn).DropReplaced(txn, wanted.database);
    });
  } catch (const Failure& failure) {
    if (!LiesInData(failure)) throw;
    try {
      WithIndex(env, wanted, interrupted, [](Txn& txn, Index& index) {
        if (!index.ready()) IndexSet::Of(txn).Drop(txn, index);
      });
    } catch (const Failure&) {
      // It stays unfinished, or another builder has dropped it. The first fault is the one to
      // report.
    }
    throw;
  }
  return step;
}

Differences VerifyIndex(const EnvRef& shared, Bytes database, Bytes name,
                        const Interrupted& interrupted) {
  Env env(shared, true);
  Txn txn(env, Txn::kRead);
  txn.BeginInBackground();
  Index& index = FindIndex(txn, database, name);
  const ScanRange range{txn.mdb(), txn.Bind(HandleOf(txn, database)), {}};
  const Differences differences = index.definition->kind().Verify(txn, range, index, interrupted);
  txn.CheckUnchanged();
  return differences;
}

}  // namespace lmview
