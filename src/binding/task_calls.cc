// Syncs and backups. Each runs on a thread of its own and not in libuv's pool, because it may wait
// for a lock or a slow pipe, and the pool is joined when the process or a worker exits.
#include <functional>

#include "binding/context.h"

namespace lmview {
namespace {

using Args = Napi::CallbackInfo;

// The arguments are an env and the token to post. Gives the task's id.
Napi::Value Start(Context& context, const Args& args, std::function<void(const EnvRef&)> work) {
  auto task = std::make_shared<Task>();
  const int token = args[1].As<Napi::Number>();
  StartThread([task, token, work = std::move(work), env = context.env(args).shared,
               notifier = context.notifier]() mutable {
    try {
      work(env);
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
  return Start(context, args, [](const EnvRef& env) { env->mapping().Sync(); });
}

Napi::Value StartBackup(Context& context, const Args& args) {
  const auto target = std::make_shared<OwnedFile>(args[2].As<Napi::Number>().Int32Value());
  const bool compact = args[3].As<Napi::Boolean>();
  return Start(context, args, [target, compact](const EnvRef& env) {
    Reader snapshot(env, true);
    MDB_txn* txn = snapshot.Renew();
    const int status = lmv_copy(txn, target->get(), compact);
    env->CheckUnchanged(txn);
    Check(status);
  });
}

Napi::Value FinishTask(Context& context, const Args& args) {
  const std::shared_ptr<Task> task = *context.tasks.Take(args[0].As<Napi::Number>());
  std::lock_guard lock(task->mutex);
  if (task->failure) throw *task->failure;
  return {};
}

}  // namespace

void AddTaskCalls(Exports& exports) {
  exports.Add<StartSync>("startSync");
  exports.Add<StartBackup>("startBackup");
  exports.Add<FinishTask>("finishTask");
}

}  // namespace lmview
