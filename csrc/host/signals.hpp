#pragma once

#ifndef _WIN32
#include <pthread.h>

#include <csignal>
#include <initializer_list>
#endif

namespace nonstat::core {

// While it lives, this thread gets no signals but those of its own faults. A thread that it starts
// inherits that for good, so the host's signals stay with the host's threads.
#ifdef _WIN32
struct [[maybe_unused]] SignalsBlocked {};
#else
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t blocked;
    sigfillset(&blocked);
    for (const int fault : {SIGSEGV, SIGBUS, SIGILL, SIGFPE}) sigdelset(&blocked, fault);
    pthread_sigmask(SIG_BLOCK, &blocked, &outer_);
  }
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &outer_, nullptr); }

 private:
  sigset_t outer_{};
};
#endif

}  // namespace nonstat::core
