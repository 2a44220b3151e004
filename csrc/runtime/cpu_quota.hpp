#pragma once

#include <string>

namespace nonstat::core {

// The CPUs, rounded up, that this process's control groups allow; 0 if there is no limit.
// /proc and /sys are looked for under `root`.
int cpu_quota(const std::string& root);

}  // namespace nonstat::core
