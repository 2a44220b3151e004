#include "runtime/inherited.hpp"

#ifdef __linux__
#include <link.h>

#include <cstdint>
#include <fstream>
#include <sstream>
#include <string>

namespace nonstat::core {
namespace {

// The flags are the seventh field after the program's name, which stands in brackets and may hold
// any character; see proc(5).
bool forked_without_exec() {
  std::ostringstream whole;
  whole << std::ifstream("/proc/self/stat").rdbuf();
  const std::string text = whole.str();
  std::istringstream fields(text.substr(text.rfind(')') + 1));
  std::string skipped;
  for (int i = 0; i < 6; ++i) fields >> skipped;
  constexpr unsigned long kForkNoExec = 0x40;  // the kernel's PF_FORKNOEXEC
  unsigned long flags = 0;
  return fields >> flags && (flags & kForkNoExec);
}

// The place, in the order of loading, of the program or library that holds an address.
int load_order(const void* address) {
  struct Search {
    std::uintptr_t address;
    int place;
  } search{reinterpret_cast<std::uintptr_t>(address), 0};
  const auto visit = [](dl_phdr_info* object, std::size_t, void* state) {
    Search& wanted = *static_cast<Search*>(state);
    for (int i = 0; i < object->dlpi_phnum; ++i) {
      const auto& segment = object->dlpi_phdr[i];
      const std::uintptr_t offset = wanted.address - (object->dlpi_addr + segment.p_vaddr);
      if (segment.p_type == PT_LOAD && offset < segment.p_memsz) return 1;
    }
    ++wanted.place;
    return 0;
  };
  dl_iterate_phdr(visit, &search);
  return search.place;
}

}  // namespace

bool may_be_inherited(const void* function) {
  return load_order(function) < load_order(reinterpret_cast<const void*>(&load_order)) &&
         forked_without_exec();
}

}  // namespace nonstat::core
#else
bool nonstat::core::may_be_inherited(const void*) { return false; }
#endif
