#include "runtime/cpu_quota.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>

#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// A version 2 group has "quota period" in one file, or "max period"; version 1 has two files, and
// -1 for no limit.
double group_limit(const std::string& folder) {
  double quota = 0, period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : kInf;
}

// The tightest limit on a group and its ancestors.
double inherited_limit(const std::string& mount, std::string group) {
  double limit = group_limit(mount);
  for (std::size_t slash; (slash = group.rfind('/')) != std::string::npos; group.erase(slash)) {
    limit = std::min(limit, group_limit(mount + group));
  }
  return limit;
}

}  // namespace

int cpu_quota(const std::string& root) {
  const std::string mount = root + "/sys/fs/cgroup";
  double limit = kInf;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {  // "id:controllers:path"
    const std::size_t first = line.find(':'), second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (controllers.empty()) {
      limit = std::min(limit, inherited_limit(mount, line.substr(second + 1)));
    } else if (("," + controllers + ",").find(",cpu,") != std::string::npos) {
      limit = std::min(limit, inherited_limit(mount + "/cpu", line.substr(second + 1)));
    }
  }
  constexpr double kUnlimited = 1e6;  // more CPUs than any machine has, and within an int
  return limit < kUnlimited ? static_cast<int>(std::ceil(limit)) : 0;
}

}  // namespace nonstat::core
