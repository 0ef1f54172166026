// Builds and checks an index, on a thread of its own.
//
// A build takes many short transactions. All its state is in the file, so any process can take the
// next step.
#ifndef LMVIEW_INDEX_BUILD_H_
#define LMVIEW_INDEX_BUILD_H_

#include "index/index_set.h"

namespace lmview {

struct BuildStep {
  bool ready;
  double fraction;
  size_t records;
};

// Takes and commits one step. The last one drops the index that this one replaces. One that cannot
// be built is dropped itself.
BuildStep AdvanceBuild(const EnvRef& shared, Bytes definition, const Interrupted& interrupted);

// Compares an index with its records, in a snapshot.
Differences VerifyIndex(const EnvRef& shared, Bytes database, Bytes name,
                        const Interrupted& interrupted);

}  // namespace lmview

#endif
