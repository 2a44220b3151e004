// Where the library's own threads run. Only Linux lets it say; elsewhere the scheduler decides.
#pragma once

#include <bitset>
#include <thread>

namespace nonstat::core {

class Cores {
 public:
  // Those that the calling thread may use; those without the one that it is on; and that one.
  static Cores of_caller();
  Cores elsewhere() const;
  static Cores here();

  int count() const;
  void bind(std::thread& thread) const;
  bool operator==(const Cores& other) const { return set_ == other.set_; }

 private:
  std::bitset<1024> set_;  // as many as cpu_set_t has; none where they are not known
};

// The processor time that a thread has had, in seconds; NaN where that is not known.
double time_run(std::thread& thread);

}  // namespace nonstat::core
