// Makes the new value of a stored record from a patch, whose words format/edit.h describes.
#ifndef LMVIEW_FORMAT_PATCHER_H_
#define LMVIEW_FORMAT_PATCHER_H_

#include "expr/program.h"
#include "format/edit.h"

namespace lmview {

// Takes the next of the patches that lie one after another.
WordReader TakePatch(WordReader& patches);

class Patcher {
 public:
  // The program says how records are stored. The result lasts until the next call. Throws as an
  // edit does.
  Bytes Apply(const Program& program, WordReader patch, Bytes stored);
  // Lets go of large buffers.
  void Tidy();

 private:
  // Each step reads the last one's buffer, and fills the other.
  Buffer& NextBuffer();

  Buffer buffers_[2];
  size_t last_ = 0;
};

}  // namespace lmview

#endif
