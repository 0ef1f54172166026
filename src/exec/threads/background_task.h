// Takes steps on one of the pool's threads at a time, until there are no more.
#ifndef LMVIEW_EXEC_THREADS_BACKGROUND_TASK_H_
#define LMVIEW_EXEC_THREADS_BACKGROUND_TASK_H_

#include <functional>
#include <memory>

namespace lmview {

class BackgroundTask {
 public:
  // `step` does a little work, and tells whether there is more.
  BackgroundTask(std::function<bool()> step, unsigned pool_threads, std::function<void()> on_done);
  BackgroundTask(const BackgroundTask&) = delete;
  // Calls the work off, and waits until no thread is within a step.
  ~BackgroundTask();

  // Once `on_done` has been called: throws what a step has thrown.
  void CheckSucceeded() const;

 private:
  class TaskLane;

  std::shared_ptr<TaskLane> lane_;
};

}  // namespace lmview

#endif
