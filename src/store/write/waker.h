// How the store's threads tell their owner that there is news.
#ifndef LMVIEW_STORE_WRITE_WAKER_H_
#define LMVIEW_STORE_WRITE_WAKER_H_

namespace lmview {

class Waker {
 public:
  virtual ~Waker() = default;

  // Safe on any thread. The token says for whom. Does nothing once the owner is gone.
  virtual void Post(int token) = 0;
};

}  // namespace lmview

#endif
