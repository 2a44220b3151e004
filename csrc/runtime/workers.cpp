#include "runtime/workers.hpp"

#include <algorithm>
#include <atomic>
#include <cctype>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

#include "host/arithmetic.hpp"
#include "host/signals.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/thread_count.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace nonstat::core {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;

// How long the lead stays awake after a loop. OpenMP applies its wait policy only to the rest of
// the team. The default bridges the gap between the calls of a Python loop, and is short beside a
// time slice.
const microseconds kLinger = []() -> microseconds {
  const char* const policy = std::getenv("OMP_WAIT_POLICY");
  const int initial = policy ? std::tolower(*policy) : 0;
  if (initial == 'a') return std::chrono::minutes(5);  // as long as libgomp spins when active
  return microseconds(initial == 'p' ? 0 : 200);
}();
// The caller spins this long for the last steps, which is about what sleeping would cost.
constexpr microseconds kSpin{30};
// It then sleeps with its signals blocked, so it wakes this often to let them in.
constexpr microseconds kNap{1000};

// Without OpenMP every worker is a lead, whose team is itself.
struct Team {
  std::atomic<std::thread::id> caller;          // who has the lease
  const std::function<bool()>* step = nullptr;  // valid while the loop is open
  int wanted = 0;                               // workers for that loop
  int processors = 0;  // those that the workers may use, which they have inherited
  std::atomic<bool> open{false}, dismissed{false};
  std::atomic<unsigned> loops{0};  // how many were opened
  std::atomic<int> vacancies{0}, working{0}, leads{0}, sleepers{0};
  std::atomic<int> size{1}, formed{1};  // of the next region, and of the latest
  std::mutex mutex;
  std::condition_variable changed;
};

// Never destroyed, since its threads outlive the static objects.
Team& team = *new Team;
thread_local unsigned loop_served = 0;  // by this lead
thread_local int size_asked = 0;        // likewise; 0 in the other members

// Runs f under the lock. A signal handler that forked in there would leave the child a lock that
// no thread of its own can free.
template <class F>
void with_lock(F f) {
  const SignalsBlocked blocked;
  if (is_forked_child()) return;
  std::unique_lock lock(team.mutex);
  f(lock);
}

void wake_sleepers() {
  if (team.sleepers == 0) return;
  with_lock([](auto& lock) {
    lock.unlock();
    team.changed.notify_all();
  });
}

template <class Condition>
void sleep_until(Condition condition) {
  std::unique_lock lock(team.mutex);
  ++team.sleepers;
  team.changed.wait(lock, condition);
  --team.sleepers;
}

bool has_news() { return team.loops != loop_served || team.dismissed; }

// Where OpenMP binds threads, it puts the lead on the first place, which the caller has already.
// The team then has one more member, and the lead sleeps while the others work.
#ifdef _OPENMP
bool lead_rests() { return omp_get_proc_bind() != omp_proc_bind_false; }
#else
bool lead_rests() { return false; }
#endif

void serve() {
  if (size_asked != 0 && team.formed.exchange(size_asked) != size_asked) wake_sleepers();
#ifdef _OPENMP
  if (size_asked != 0 && lead_rests() && omp_get_num_threads() > 1) {
    return sleep_until([] { return !team.open || has_news(); });
  }
#endif
  const StandardArithmetic arithmetic;
  ++team.working;
  if (team.open && team.vacancies-- > 0) {
    while (team.open) {
      if (!(*team.step)()) team.open = false;
    }
  }
  if (--team.working == 0) wake_sleepers();
}

void linger() {
  if (lead_rests() || team.leads * team.size >= processor_count()) return;  // it has no core
  const auto until = Clock::now() + kLinger;
  while (!has_news() && Clock::now() < until) std::this_thread::yield();
}

void lead() {
  for (;;) {
    sleep_until(has_news);
    if (team.dismissed) break;
    loop_served = team.loops;
    size_asked = team.size;
#ifdef _OPENMP
#pragma omp parallel num_threads(size_asked)
#endif
    serve();
    linger();
  }
  --team.leads;
}

void start_leads(int count) {
  if (team.leads >= count) return;
  with_lock([&](auto&) {
    try {
      for (; team.leads < count; ++team.leads) std::thread(lead).detach();
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): fewer do the work
    }
  });
}

// OpenMP ends a team with its lead.
void dismiss_leads() {
  team.dismissed = true;
  wake_sleepers();
  while (team.leads > 0 && !is_forked_child()) std::this_thread::sleep_for(kSpin);
  team.dismissed = false;
  team.size = team.formed = 1;
}

void open_loop() {
  team.vacancies = team.wanted;
  team.open = true;
  ++team.loops;
  wake_sleepers();
}

// A call that changes the team also waits until it stands, so no thread starts after the call.
void close_loop(bool polling) {
  const auto done = [] {
    return is_forked_child() || (team.working == 0 && team.formed == team.size);
  };
  team.open = false;
  const auto until = Clock::now() + kSpin;
  while (!done()) {
    if (Clock::now() < until) continue;
    if (polling) poll_interrupt();
    with_lock([&](auto& lock) {
      ++team.sleepers;
      team.changed.wait_for(lock, kNap, done);
      --team.sleepers;
    });
  }
}

bool take_lease() {
  std::thread::id nobody;
  return team.caller.compare_exchange_strong(nobody, std::this_thread::get_id());
}

#ifndef _WIN32
// The workers end with the last thread that has used them, or they would keep the process alive.
std::atomic<int> users{0};
const pthread_key_t is_user = [] {
  pthread_key_t key{};
  pthread_key_create(&key, [](void*) {
    if (--users > 0 || !take_lease()) return;
    dismiss_leads();
    team.caller = std::thread::id();
  });
  return key;
}();

// A signal handler may fork in the middle of its thread's loop. The child has no workers, so the
// fork waits until none is inside a step. The child then takes all the steps that are left.
thread_local bool paused_for_fork = false;

void pause_for_fork() {
  if (team.caller != std::this_thread::get_id()) return;
  paused_for_fork = team.open.exchange(false);
  while (team.working > 0 && !is_forked_child()) std::this_thread::sleep_for(kSpin);
}

void resume_after_fork() {
  if (std::exchange(paused_for_fork, false)) open_loop();
}

const int fork_handlers = pthread_atfork(pause_for_fork, resume_after_fork, nullptr);
#endif

}  // namespace

bool WorkerLease::at_hand() { return team.leads > 0 && team.sleepers == 0; }

WorkerLease::WorkerLease(int count, int most, const std::function<bool()>& step)
    : granted_(take_lease()) {
  if (!granted_) return;
#ifndef _WIN32
  if (!pthread_getspecific(is_user) && pthread_setspecific(is_user, &users) == 0) ++users;
#endif
  if (const int processors = processor_count(); processors > team.processors || team.leads == 0) {
    dismiss_leads();  // they would stay on the few processors of an earlier caller
    team.processors = processors;
  }
  start_leads(kHasOpenMP ? 1 : count);
  if (kHasOpenMP && team.leads > 0) {
    // OpenMP ends the threads that a smaller team leaves out, so only the settings shrink it.
    const int resting = lead_rests() ? 1 : 0;
    team.size = std::clamp(team.size.load(), count + resting, most + resting);
  }
  team.step = &step;
  team.wanted = count;
  open_loop();
}

void WorkerLease::finish() {
  if (granted_) close_loop(true);
}

WorkerLease::~WorkerLease() {
  if (!granted_) return;
  close_loop(false);
  team.caller = std::thread::id();
}

}  // namespace nonstat::core
