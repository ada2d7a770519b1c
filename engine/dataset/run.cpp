#include "dataset/run.h"

#include <tbb/global_control.h>
#include <tbb/task_arena.h>
#include <ctime>

#include "dataset/progress_meter.h"
#include "output/option_checks.h"
#include "store/machine.h"

namespace talus {
namespace {

/// No more threads than have room for their buffers and their open files.
int threads_for(std::size_t wanted, std::uint64_t memory) {
  constexpr std::uint64_t kMemoryEach = 32 * kMiB;
  constexpr std::uint64_t kDescriptorsEach = 12;
  const std::uint64_t threads =
      std::min({wanted > 0 ? wanted : usable_cores(), memory / kMemoryEach,
                usable_descriptors() / kDescriptorsEach});
  return static_cast<int>(std::max<std::uint64_t>(threads, 1));
}

Status in_arena(int threads, const std::function<Status()>& work) {
  // The limit holds for the whole process, so it is only ever raised.
  std::optional<tbb::global_control> limit;
  if (std::cmp_greater(threads, usable_cores())) {
    limit.emplace(tbb::global_control::max_allowed_parallelism, threads);
  }
  try {
    return tbb::task_arena(threads).execute(work);
  } catch (const std::bad_alloc&) {
    return fail(Code::limit_exceeded, "the system is out of memory; use a lower --memory");
  }
}

}  // namespace

Run::Run(RunOptions options, Report& report, Cancellation& cancellation)
    : options_(std::move(options)),
      report_(report),
      cancellation_(cancellation),
      memory_(options_.memory > 0 ? options_.memory : usable_memory() / 2),
      network_(cancellation, memory_.limit(), options_.signs_requests),
      summary_{.strict = options_.strict, .shard = options_.inputs.selection.shard} {
  cancellation.set_network(options_.inputs.selection.network = &network_);
  for (std::string& path : options_.inputs.paths) path = network_.path_for(path);
}

vrt::Rules& Run::follow_indexes() {
  const auto rules =
      std::make_shared<vrt::Rules>(vrt::Rules{cancellation_, options_.read, memory_.limit()});
  options_.inputs.selection.indexes = rules;
  return *rules;
}

Summary Run::execute(std::string command, const Job& job) && {
  const auto began = Cancellation::Clock::now();
  summary_.command = std::move(command);
  summary_.started = std::time(nullptr);
  summary_.host = host_name();
  Selection& selection = options_.inputs.selection;
  selection.excluded = std::make_shared<std::vector<std::atomic<bool>>>(selection.exclude.size());
  if (selection.shard) summary_.scope = options_.inputs.scope();
  Status done = check_read_options(options_.read);
  if (done) {
    done = in_arena(threads_for(options_.threads, memory_.limit()), [&] { return job(*this); });
  }
  if (!done && done.error().reaction != Reaction::abandon) stop(done.error());
  for (std::size_t index = 0; done && index < selection.exclude.size(); ++index) {
    if (!(*selection.excluded)[index])
      summary_.notes.push_back(
          fmt::format("--exclude {} matched nothing", selection.exclude[index]));
  }
  summary_.interrupted = !done && summary_.error.empty();
  summary_.bytes_read += cancellation_.pacing().bytes_read();
  summary_.seconds += std::chrono::duration<double>(Cancellation::Clock::now() - began).count();
  return std::move(summary_);
}

Status Run::for_each_file(const std::shared_ptr<Cursor>& start, const VisitFile& visit) {
  std::optional<ProgressMeter> meter;
  if (options_.shows_progress) {
    meter.emplace(options_.inputs, [this](const Progress& progress) {
      const std::lock_guard lock(mutex_);
      report_.show(progress);
    });
  }
  const auto count_and_publish = [&](std::span<const Record> records, std::uint64_t files,
                                     std::uint64_t bytes) {
    if (meter) meter->advance({files, bytes});
    publish(records);
  };
  // The threads have their own share of both.
  constexpr std::uint64_t kMostAhead = 128;
  const std::uint64_t ahead =
      std::min({kMostAhead, usable_descriptors() / 8, memory_.limit() / 16 / kBlockSize});
  run_graph(start, {visit, count_and_publish}, cancellation_,
            usable_descriptors() < 64 ? 0 : ahead);
  return check();
}

void Run::show_progress(std::uint64_t done, std::uint64_t total, std::string_view unit) {
  if (!options_.shows_progress) return;
  const std::lock_guard lock(mutex_);
  const auto now = Cancellation::Clock::now();
  if (now - shown_ < std::chrono::milliseconds(150)) return;
  shown_ = now;
  report_.show({{done},
                Amount{std::max(done, total)},
                std::chrono::duration<double>(now - began_).count(),
                unit});
}

void Run::announce(const std::string& note) {
  const std::lock_guard lock(mutex_);
  summary_.notes.push_back(note);
  report_.announce(note);
}

void Run::publish(std::span<const Record> records) {
  if (records.empty()) return;
  std::unique_lock lock(mutex_);
  for (const Record& record : records) summary_.add(record);
  const Status added = report_.add(records);
  lock.unlock();
  if (!added) stop(added.error());
}

void Run::stop(const Error& error) {
  const std::lock_guard lock(mutex_);
  if (summary_.error.empty()) summary_.error = error.message;
  cancellation_.request();
}

Status Run::check() const { return cancellation_.requested() ? cancellation_.check() : Status(); }

}  // namespace talus
