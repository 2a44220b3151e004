#include "capi/barrier.hpp"

#include <cstdio>
#include <new>

#include "runtime/errors.hpp"

namespace nonstat::capi {
namespace {

// A fixed buffer, since the failure may be that of an allocation.
thread_local struct {
  nonstat_status status;
  char text[256];
} outcome;

nonstat_status record(nonstat_status status, const char* text) {
  std::snprintf(outcome.text, sizeof outcome.text, "%s", text);
  return outcome.status = status;
}

}  // namespace

nonstat_status succeed() noexcept { return outcome.status = NONSTAT_OK; }

nonstat_status fail() noexcept {
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return record(NONSTAT_INVALID_ARGUMENT, error.what());
  } catch (const core::AccuracyError& error) {
    return record(NONSTAT_INACCURATE, error.what());
  } catch (const std::bad_alloc&) {
    return record(NONSTAT_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return record(NONSTAT_INTERNAL_ERROR, error.what());
  } catch (...) {
    return record(NONSTAT_INTERNAL_ERROR, "an exception of unknown type");
  }
}

}  // namespace nonstat::capi

const char* nonstat_version(void) { return NONSTAT_VERSION; }

nonstat_status nonstat_last_status(void) { return nonstat::capi::outcome.status; }

const char* nonstat_last_error(void) {
  return nonstat_last_status() == NONSTAT_OK ? "" : nonstat::capi::outcome.text;
}
