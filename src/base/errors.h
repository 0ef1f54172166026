// Failures travel as C++ exceptions up to the call boundary, where JS writes their messages.
#ifndef LMVIEW_BASE_ERRORS_H_
#define LMVIEW_BASE_ERRORS_H_

#include <string>

namespace lmview {

struct Failure {
  int status;          // An LMDB or system error, when `code` is null.
  const char* code;    // One of our own error codes.
  std::string detail;  // What went wrong, where the status alone does not say.
};

[[noreturn]] void Fail(int status, std::string detail = {});
[[noreturn]] void Refuse(const char* code, std::string message);
// For an argument that our own JS layer should never have passed.
[[noreturn]] void RefuseCall(const char* what);

inline void Check(int status) {
  if (status != 0) Fail(status);
}

// Call inside a catch block: gives whatever is being handled as a Failure.
Failure CurrentFailure();

}  // namespace lmview

#endif
