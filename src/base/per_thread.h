// An object for each thread, which goes with it.
#ifndef LMVIEW_BASE_PER_THREAD_H_
#define LMVIEW_BASE_PER_THREAD_H_

#ifdef __MINGW32__
#include <pthread.h>
#endif

namespace lmview {

// Each Owner has its own.
template <class T, class Owner>
T& PerThread() {
#ifdef __MINGW32__
  // MinGW frees the memory of a thread_local before it runs its destructor.
  static const pthread_key_t key = [] {
    pthread_key_t created;
    pthread_key_create(&created, [](void* object) { delete static_cast<T*>(object); });
    return created;
  }();
  if (!pthread_getspecific(key)) pthread_setspecific(key, new T());
  return *static_cast<T*>(pthread_getspecific(key));
#else
  thread_local T object;
  return object;
#endif
}

}  // namespace lmview

#endif
