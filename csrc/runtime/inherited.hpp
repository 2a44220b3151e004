#pragma once

namespace nonstat::core {

// Whether the shared library that holds this function may have come through a fork: the process
// was forked and has run no new program, and that library was loaded before ours. Only Linux tells.
bool may_be_inherited(const void* function);

}  // namespace nonstat::core
