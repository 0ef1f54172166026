// Syncs, backups and work on indexes. Each runs on a thread of its own and not in libuv's pool,
// because it may wait for a lock or a slow pipe, and the pool is joined when the process or a
// worker exits.
#include <functional>

#include "binding/runtime/context.h"
#include "index/build.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;
using Results = std::vector<double>;
using Work = std::function<Results(const EnvRef&, const Interrupted&)>;

// The arguments are an env and the token to post. Gives the task's id.
Napi::Value Start(Context& context, const Args& args, Work work) {
  auto task = std::make_shared<Task>();
  const int token = args[1].As<Napi::Number>();
  StartThread([task, token, work = std::move(work), env = context.env(args).shared,
               notifier = context.notifier]() mutable {
    try {
      Results results = work(env, [&] { return task->cancelled.load(); });
      std::lock_guard lock(task->mutex);
      task->results = std::move(results);
    } catch (...) {
      std::lock_guard lock(task->mutex);
      task->failure = CurrentFailure();
    }
    // Let go of the files first: JS may close and reopen them as soon as it hears.
    work = nullptr;
    env.reset();
    notifier->Post(token);
  });
  return Napi::Number::New(args.Env(), context.tasks.Add(std::make_unique<decltype(task)>(task)));
}

Napi::Value StartSync(Context& context, const Args& args) {
  return Start(context, args, [](const EnvRef& env, const Interrupted& interrupted) {
    env->Sync(interrupted);
    return Results();
  });
}

Napi::Value StartBackup(Context& context, const Args& args) {
  const auto target = std::make_shared<OwnedFile>(args[2].As<Napi::Number>().Int32Value());
  const bool compact = args[3].As<Napi::Boolean>();
  return Start(context, args, [target, compact](const EnvRef& env, const Interrupted&) {
    Reader snapshot(env);
    MDB_txn* txn = snapshot.Renew();
    const int status = lmv_copy(txn, target->get(), compact);
    env->CheckUnchanged(txn);
    Check(status);
    return Results();
  });
}

// Takes what defineIndex has given.
Napi::Value StartBuildStep(Context& context, const Args& args) {
  if (context.env(args).read_only) RefuseCall("env to write in");
  return Start(context, args,
               [definition = std::string(ToBytes(args[2]))](const EnvRef& env,
                                                            const Interrupted& interrupted) {
                 const BuildStep step = AdvanceBuild(env, definition, interrupted);
                 return Results{static_cast<double>(step.ready), step.fraction,
                                static_cast<double>(step.records)};
               });
}

// Takes the names of a database and of an index.
Napi::Value StartVerify(Context& context, const Args& args) {
  const std::string database(ToBytes(args[2])), name(ToBytes(args[3]));
  return Start(context, args, [database, name](const EnvRef& env, const Interrupted& interrupted) {
    const auto [missing, extra] = VerifyIndex(env, database, name, interrupted);
    return Results{static_cast<double>(missing), static_cast<double>(extra)};
  });
}

// Its results then mean nothing.
Napi::Value CancelTask(Context& context, const Args& args) {
  context.tasks.Get(args[0].As<Napi::Number>())->cancelled = true;
  return {};
}

Napi::Value FinishTask(Context& context, const Args& args) {
  const std::shared_ptr<Task> task = *context.tasks.Take(args[0].As<Napi::Number>());
  std::lock_guard lock(task->mutex);
  if (task->failure) throw *task->failure;
  Napi::Array results = Napi::Array::New(args.Env());
  for (const double result : task->results) results.Set(results.Length(), result);
  return results;
}

}  // namespace

void AddTaskCalls(Exports& exports) {
  exports.Add<StartSync>("startSync");
  exports.Add<StartBackup>("startBackup");
  exports.Add<StartBuildStep>("startBuildStep");
  exports.Add<StartVerify>("startVerify");
  exports.Add<CancelTask>("cancelTask");
  exports.Add<FinishTask>("finishTask");
}

}  // namespace lmview
