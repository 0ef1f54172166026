#include "base/errors.h"

#include <cerrno>
#include <new>
#include <system_error>
#include <utility>

namespace lmview {

void Fail(int status, std::string detail) { throw Failure{status, nullptr, std::move(detail)}; }

void Refuse(const char* code, std::string message) { throw Failure{0, code, std::move(message)}; }

void RefuseCall(const char* what) {
  Refuse("ERR_INTERNAL",
         std::string("The addon was given a bad ") + what + ". Please report this.");
}

Failure CurrentFailure() {
  try {
    throw;
  } catch (const Failure& failure) {
    return failure;
  } catch (const std::bad_alloc&) {
    return {ENOMEM, nullptr, {}};
  } catch (const std::system_error& error) {
    return {error.code().value(), nullptr, error.what()};
  } catch (const std::exception& error) {
    return {0, "ERR_INTERNAL", error.what()};
  }
}

}  // namespace lmview
