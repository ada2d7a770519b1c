#include "cli/signals.h"

#include <unistd.h>

#include <csignal>
#include <ctime>
#include <tuple>

#include "cli/invocation.h"

namespace talus {
namespace {

std::atomic<bool> stop_requested = false;
std::atomic<int> first_signal = 0;
std::atomic<std::time_t> first_signal_time = 0;

void on_signal(int number) {
  const std::time_t now = std::time(nullptr);
  // `timeout` and some shells send one signal twice, which is no sign of impatience.
  if (stop_requested && now - first_signal_time > 1) _exit(kStoppedBySignal + number);
  if (stop_requested) return;
  first_signal = number;
  first_signal_time = now;
  stop_requested = true;
}

}  // namespace

const std::atomic<bool>& catch_signals() {
  // A closed pipe and a file size limit are reported where the write fails.
  std::ignore = std::signal(SIGPIPE, SIG_IGN);
  std::ignore = std::signal(SIGXFSZ, SIG_IGN);
  struct sigaction action {};
  action.sa_handler = on_signal;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN)
    sigaction(SIGHUP, &action, nullptr);  // as nohup asks
  return stop_requested;
}

int caught_signal() { return first_signal; }

}  // namespace talus
