#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>
#include <tuple>

#include <fmt/format.h>

#include "cli/arguments.h"
#include "cli/screen.h"
#include "kernels/targets.h"
#include "store/machine.h"

namespace talus {
namespace {

/// Nothing registers a callback with it, so a request is one atomic write, as a handler may make.
std::stop_source stop;
std::atomic<int> first_signal = 0;
std::atomic<std::time_t> first_signal_time = 0;

void on_signal(int number) {
  const std::time_t now = std::time(nullptr);
  // `timeout` and some shells send one signal twice, which is no sign of impatience.
  if (stop.stop_requested() && now - first_signal_time > 1) _exit(kStoppedBySignal + number);
  if (stop.stop_requested()) return;
  first_signal = number;
  first_signal_time = now;
  stop.request_stop();
}

std::stop_token catch_signals() {
  // A closed pipe and a file size limit are reported where the write fails.
  std::ignore = std::signal(SIGPIPE, SIG_IGN);
  std::ignore = std::signal(SIGXFSZ, SIG_IGN);
  struct sigaction action {};
  action.sa_handler = on_signal;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN)
    sigaction(SIGHUP, &action, nullptr);  // as nohup asks
  return stop.get_token();
}

/// Started with one closed, we would hand its number to a file, and then print into that file.
void occupy_standard_streams() {
  for (int file = STDIN_FILENO; file <= STDERR_FILENO; ++file) {
    if (fcntl(file, F_GETFD) < 0) open("/dev/null", O_RDONLY | O_CLOEXEC);
  }
}

int carry_out(const Command& command) {
  Screen screen;
  const BatchSummary summary = run(command, screen.reporter(), catch_signals());
  screen.erase_bar();
  if (screen.lost_its_reader()) return kStoppedBySignal + SIGPIPE;
  if (!summary.error.empty()) complain(summary.error);
  if (first_signal != 0) return kStoppedBySignal + first_signal;
  if (summary.cancelled || !summary.error.empty()) return kNotDone;
  return summary.passed() ? kPassed : kFailed;
}

int run_command_line(int argc, char** argv) {
  occupy_standard_streams();
  if (const auto cap = environment("TALUS_SIMD"); !cap.empty() && !kernels::cap_target(cap)) {
    complain(fmt::format("TALUS_SIMD={} names no Highway target, such as AVX2", cap));
    return kNotDone;
  }
  const auto parsed = parse_arguments({argv + 1, argv + argc});
  if (const auto* code = std::get_if<ExitCode>(&parsed)) return *code;
  return carry_out(std::get<Command>(parsed));
}

}  // namespace

}  // namespace talus

int main(int argc, char** argv) {
  try {
    return talus::run_command_line(argc, argv);
  } catch (const std::exception& error) {
    // Such as no thread being left to start. Unwinding has removed the temporary files.
    talus::complain(error.what());
    return talus::kNotDone;
  }
}
