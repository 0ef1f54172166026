// Builds and checks an index, on a thread of its own.
//
// A build is an external sort in short transactions. The first steps each store a sorted run of
// entries, and the later ones merge the runs into the index. All its state is in the file, so any
// process can take the next step. Meanwhile writers keep the index as if it were ready, and the
// merge drops the entries that they have made untrue.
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

struct Differences {
  size_t missing;
  size_t extra;
};

// Compares an index with its records, in a snapshot.
Differences VerifyIndex(const EnvRef& shared, Bytes database, Bytes name,
                        const Interrupted& interrupted);

}  // namespace lmview

#endif
