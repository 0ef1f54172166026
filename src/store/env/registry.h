// Opens data files, and shares each among the threads of the process.
#ifndef LMVIEW_STORE_ENV_REGISTRY_H_
#define LMVIEW_STORE_ENV_REGISTRY_H_

#include "store/env/shared_env.h"

namespace lmview {

// Finds the env by device and inode, or opens it. Refuses options that an open env cannot meet.
EnvRef OpenShared(const OpenOptions& options);

}  // namespace lmview

#endif
