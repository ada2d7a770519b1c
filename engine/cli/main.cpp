#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>
#include <tuple>

#include "cli/invocation.h"
#include "cli/screen.h"
#include "commands/shard.h"
#include "core/text.h"
#include "kernels/targets.h"
#include "report/kinds.h"
#include "report/reports.h"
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

/// 0 if none came.
int caught_signal() { return first_signal; }

/// Started with one closed, we would hand its number to a file, and then print into that file.
void occupy_standard_streams() {
  for (int file = STDIN_FILENO; file <= STDERR_FILENO; ++file) {
    if (fcntl(file, F_GETFD) < 0) open("/dev/null", O_RDONLY | O_CLOEXEC);
  }
}

Status open_reports(Invocation& asked, Reports& reports) {
  Inputs& inputs = asked.run.inputs;
  if (!asked.shard.empty()) inputs.selection.shard = TRY(parse_shard(asked.shard));
  const auto kinds =
      asked.command == "bench" ? std::span<const ReportKind>(kCodecReportKinds) : kReportKinds;
  for (const std::string& path : asked.reports) {
    if (ends_with_any_case(path, kChecksumListExtension)) {
      if (asked.command != "verify")
        return bad_usage("only talus verify writes a list such as {}", path);
      asked.run.wants_sha256 = true;
    }
    TRY(reports.include_file(expand_shard(path, inputs.selection.shard), kinds, asked.run.strict));
    inputs.own.add_file(path);
  }
  return {};
}

void include_screen(Invocation& asked, Screen& screen, Reports& reports) {
  asked.run.context.shows_progress = Screen::can_draw() && asked.verbosity != Verbosity::quiet;
  reports.include(screen.progress_bar());
  if (asked.json) return reports.include(make_json_lines({screen}));
  if (asked.command == "bench") {
    if (asked.verbosity == Verbosity::verbose) reports.include(make_codec_table({screen}));
    reports.include(make_codec_answer({screen}));
  }
  reports.include(make_terminal(screen, {asked.verbosity, Screen::can_colour(), asked.output}));
}

int carry_out(Invocation asked) {
  asked.run.context.stop = catch_signals();
  Screen screen;
  Reports reports;
  if (const Status opened = open_reports(asked, reports); !opened) {
    complain(opened.error().message);
    return kNotDone;
  }
  include_screen(asked, screen, reports);

  const Job job = [&](Run& run) -> Status {
    if (asked.files_from) {
      run.inputs().list =
          TRY(PathList::read(*asked.files_from, asked.nul_separated ? '\0' : '\n', run));
    }
    return asked.job(run);
  };
  asked.run.context.report = &reports;
  const Summary summary = Run(asked.run).execute(asked.command, job);
  const Status finished = reports.finish(summary);

  if (screen.lost_its_reader()) return kStoppedBySignal + SIGPIPE;
  if (!summary.error.empty()) complain(summary.error);
  if (!finished && finished.error().message != summary.error) complain(finished.error().message);
  if (caught_signal() != 0) return kStoppedBySignal + caught_signal();
  if (!finished || !summary.complete()) return kNotDone;
  return summary.passed() ? kPassed : kFailed;
}

int run_command_line(int argc, const char* const* argv) {
  occupy_standard_streams();
  if (const auto cap = environment("TALUS_SIMD"); !cap.empty() && !kernels::cap_target(cap)) {
    complain(fmt::format("TALUS_SIMD={} names no Highway target, such as AVX2", cap));
    return kNotDone;
  }
  auto parsed = parse_arguments(argc, argv);
  if (const auto* code = std::get_if<ExitCode>(&parsed)) return *code;
  return carry_out(std::get<Invocation>(std::move(parsed)));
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
