// Memory for borrowed arrays, which user code can write to, keep or transfer.
//
// Loans come from a private copy-on-write mapping, so a stray store harms neither the process nor
// the file. Its addresses stay valid until the last borrowed array is collected, and for good if
// one has escaped our detach.
#ifndef LMVIEW_STORE_ENV_COPY_ON_WRITE_MAP_H_
#define LMVIEW_STORE_ENV_COPY_ON_WRITE_MAP_H_

#include <vector>

#include "base/platform.h"

namespace lmview {

class CopyOnWriteMap {
 public:
  explicit CopyOnWriteMap(File file) : file_(file) {}
  CopyOnWriteMap(const CopyOnWriteMap&) = delete;
  CopyOnWriteMap& operator=(const CopyOnWriteMap&) = delete;
  ~CopyOnWriteMap();

  // The stored bytes of this part of the file, or null if the system refuses the memory.
  char* Lend(size_t offset, size_t size);
  // A loan's buffer is detached, or was never made. Without Discard, it must have been collected
  // too.
  void TakeBack(const char* loan);
  // The env is closing: lets go of the file.
  void Close();

 private:
  struct Map {
    char* base;
    size_t size;
    size_t loans;
  };

  char* AddMap(size_t offset, size_t size);

  File file_;
  std::vector<Map> maps_;
};

}  // namespace lmview

#endif
