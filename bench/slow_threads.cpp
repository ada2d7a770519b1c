// Simulates a machine with many slow cores, when it is preloaded. simulation.py uses it.
//
// A timer interrupts each thread twice a millisecond. The thread then sleeps until the processor
// time that it has used, in the kernel too, has taken SLOWDOWN times as long. So that many threads
// together need one real core, and each seems to have one of its own. A thread sleeps with its
// locks held, so serial stages and waiting show. Shared caches, the bandwidth of memory and the
// kernel's own locks do not.

#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <ctime>
#include <memory>

namespace {

constexpr std::int64_t kSecond = 1'000'000'000;
constexpr std::int64_t kSlice = 500'000;
/// A thread that has used less was asleep, and paid only for the interruption.
constexpr std::int64_t kLeastWork = kSlice / 16;

timespec span_of(std::int64_t nanoseconds) {
  return {nanoseconds / kSecond, nanoseconds % kSecond};
}

std::int64_t processor_time() {
  timespec used{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return used.tv_sec * kSecond + used.tv_nsec;
}

class Brake {
 public:
  Brake() {
    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = SIGRTMAX;
    event.sigev_value.sival_ptr = this;
    event._sigev_un._tid = gettid();
    struct sigaction action {};
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    action.sa_sigaction = [](int, siginfo_t* info, void*) {
      const int error = errno;
      static_cast<Brake*>(info->si_value.sival_ptr)->pay();
      errno = error;
    };
    if (sigaction(SIGRTMAX, &action, nullptr) != 0 ||
        timer_create(CLOCK_MONOTONIC, &event, &timer_) != 0)
      std::abort();
    wind_up();
  }
  Brake(const Brake&) = delete;
  Brake& operator=(const Brake&) = delete;
  ~Brake() { timer_delete(timer_); }

 private:
  void pay() {
    const std::int64_t used = processor_time() - paid_;
    timespec rest = span_of(used * (slowdown_ - 1));
    while (used >= kLeastWork && nanosleep(&rest, &rest) != 0) continue;
    wind_up();
  }

  void wind_up() {
    const itimerspec once{.it_value = span_of(kSlice)};
    paid_ = processor_time();
    timer_settime(timer_, 0, &once, nullptr);
  }

  const char* setting_ = secure_getenv("SLOWDOWN");
  std::int64_t slowdown_ = setting_ != nullptr ? std::strtol(setting_, nullptr, 10) : 1;
  std::int64_t paid_ = 0;
  timer_t timer_{};
};

Brake main_thread;  // NOLINT(cert-err58-cpp): it aborts rather than throw

struct Start {
  void* (*routine)(void*);
  void* argument;
};

void* run_slowly(void* given) {
  const std::unique_ptr<Start> start(static_cast<Start*>(given));
  Brake brake;
  return start->routine(start->argument);
}

}  // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved
extern "C" [[gnu::visibility("default")]] int pthread_create(pthread_t* thread,
                                                             const pthread_attr_t* attributes,
                                                             void* (*routine)(void*),
                                                             void* argument) {
  const auto real = reinterpret_cast<decltype(&pthread_create)>(dlsym(RTLD_NEXT, "pthread_create"));
  return real(thread, attributes, run_slowly, new Start{routine, argument});  // NOLINT
}
