// Calls that change records in part. Each takes a program first, which says how the records are
// stored and which of them to change.
#include "binding/runtime/staged_query.h"
#include "index/indexed_table.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

class Updater {
 public:
  Updater(Context& context, const Args& args) : query(context, args), patcher_(context.patcher) {}
  ~Updater() { patcher_.Tidy(); }

  // Nothing if the record does not meet the condition. The bytes last until the next call.
  std::optional<Bytes> NewValue(const Row& record, const WordReader& patch) try {
    if (!query.Matches(record)) return {};
    return patcher_.Apply(query.program, patch, BytesOf(record.value));
  } catch (const ValueFault& fault) {
    throw FaultIn(record, fault);
  } catch (const UnfitEdit& unfit) {
    // JS words the error, since it has the key's codec.
    Refuse("ERR_UNFIT_EDIT",
           ToHex(BytesOf(record.key)) + ' ' + ToHex(unfit.label) + ' ' + unfit.reason);
  }

  bool Update(IndexedTable& table, const MDB_val& key, const WordReader& patch) {
    const auto stored = table.Find(key);
    const auto value = stored ? NewValue({key, ValueOf(*stored)}, patch) : std::nullopt;
    return value && table.Put({key, ValueOf(*value)}, 0);
  }

  Query query;

 private:
  Patcher& patcher_;
};

WordReader WordsIn(const Napi::Value& buffer) {
  const Span<uint32_t> words(buffer);
  return {words.data, words.size};
}

// Takes a patch for the key in the scratch buffer. Scratch::count says whether it took effect.
Napi::Value Update(Context& context, const Args& args) {
  Updater updater(context, args);
  Scratch& scratch = context.scratch();
  IndexedTable table(context.txn(), scratch.db);
  WordReader patches = WordsIn(args[1]);
  scratch.count = updater.Update(table, scratch.Key(), TakePatch(patches));
  return {};
}

// Takes patches, a sorter's list of keys, and whether each key has a patch of its own. It changes
// all or none, and gives their number.
Napi::Value UpdateListed(Context& context, const Args& args) {
  Updater updater(context, args);
  const bool each_has_one = args[3].As<Napi::Boolean>();
  WordReader patches = WordsIn(args[1]);
  RowList list(ToBytes(args[2]), sizeof(uint32_t));
  // A join would read through the parent of the transaction that writes.
  Require(updater.query.program.joins.empty() && context.txn().writing());
  return ToNumber(args, Atomically(context.txn(), [&](Txn& txn) {
                    IndexedTable table(txn, context.scratch().db);
                    size_t count = 0;
                    while (!list.ended()) {
                      WordReader same = patches;
                      count += updater.Update(table, list.TakeKey().key,
                                              TakePatch(each_has_one ? patches : same));
                    }
                    return count;
                  }));
}

// The next two take a value as it is stored, for the key in the scratch buffer. They write nothing.

Row GivenRecord(Context& context, const Napi::Value& value) {
  return {context.scratch().Key(), ValueOf(ToBytes(value))};
}

Napi::Value ValueMatches(Context& context, const Args& args) {
  Query query(context, args);
  return Napi::Boolean::New(args.Env(), query.Matches(GivenRecord(context, args[1])));
}

// Takes a patch too. Gives the new value, unless it does not meet the condition.
Napi::Value PatchValue(Context& context, const Args& args) {
  Updater updater(context, args);
  WordReader patches = WordsIn(args[2]);
  const auto value = updater.NewValue(GivenRecord(context, args[1]), TakePatch(patches));
  return value ? ToBuffer(args.Env(), *value) : Napi::Value();
}

}  // namespace

void AddUpdateCalls(Exports& exports) {
  exports.Add<AsQuery<Update>>("update");
  exports.Add<AsQuery<UpdateListed>>("updateListed");
  exports.Add<AsQuery<ValueMatches>>("valueMatches");
  exports.Add<AsQuery<PatchValue>>("patchValue");
}

}  // namespace lmview
