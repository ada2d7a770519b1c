#include "dataset/run.h"

#include <atomic>
#include <condition_variable>
#include <ctime>
#include <thread>

#include "core/record.h"
#include "dataset/read_options.h"
#include "store/machine.h"

namespace talus {
namespace {

/// Counts the files of a pass on a thread of its own, and tells how far the pass has come.
class ProgressMeter {
 public:
  using Show = std::function<void(const Progress&)>;

  ProgressMeter(const Inputs& inputs, const Show& show)
      : thread_([this, &inputs, show](const std::stop_token& stop) { watch(stop, inputs, show); }) {
  }

  void advance(Amount amount) {
    files_ += amount.files;
    bytes_ += amount.bytes;
  }

 private:
  void watch(const std::stop_token& stop, const Inputs& inputs, const Show& show) const;

  std::atomic<std::uint64_t> files_ = 0;
  std::atomic<std::uint64_t> bytes_ = 0;
  std::jthread thread_;
};

void ProgressMeter::watch(const std::stop_token& stop, const Inputs& inputs,
                          const Show& show) const {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::milliseconds kInterval{150};
  const auto began = Clock::now();
  auto shown = began;
  std::optional<Amount> total;
  const auto update = [&] {
    shown = Clock::now();
    show({{files_, bytes_}, total, std::chrono::duration<double>(shown - began).count()});
  };
  const auto pause = [&] {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, stop, kInterval, [] { return false; });
    return !stop.stop_requested();
  };

  if (!pause()) return;  // a short run is neither counted nor shown
  // To count what is remote or indexed would take as long as to read it.
  const auto is_far = [&](const std::string& path) {
    return !inputs.context->store_of(path).is_local() || vrt::is_index(path);
  };
  if (std::ranges::any_of(inputs.paths, is_far)) {
    while (pause()) update();
    return;
  }
  Amount counted;
  for_each_address(inputs.walk(), [&](const Address& address) {
    ++counted.files;
    if (!address.obstacle) counted.bytes += stamp_of(address.path).value_or(FileStamp{}).size;
    if (Clock::now() - shown > kInterval) update();
    return !stop.stop_requested();
  });
  total = counted;
  while (pause()) update();
}

/// No more threads than have room for their buffers and their open files.
std::size_t threads_for(std::size_t wanted, std::uint64_t memory) {
  constexpr std::uint64_t kMemoryEach = 32 * kMiB;
  constexpr std::uint64_t kDescriptorsEach = 12;
  // A thread's stack and its heap take 72 MiB of addresses, and --memory takes up to half of all.
  constexpr std::uint64_t kAddressesEach = 192 * kMiB;
  return std::max<std::uint64_t>(
      1, std::min({wanted > 0 ? wanted : usable_cores(), memory / kMemoryEach,
                   usable_descriptors() / kDescriptorsEach, usable_addresses() / kAddressesEach}));
}

}  // namespace

Status Run::on_threads(const std::function<Status()>& work) const {
  try {
    return with_threads(threads_for(options_.threads, memory().limit()), work);
  } catch (const std::bad_alloc&) {
    return fail(Code::limit_exceeded, "the system is out of memory; use a lower --memory");
  }
}

Run::Run(RunOptions options) : Context(options.context), options_(std::move(options)) {
  summary() = {.strict = options_.strict, .shard = options_.inputs.selection.shard};
  options_.inputs.context = this;
  for (std::string& path : options_.inputs.paths) path = store_of(path).admit(path);
}

vrt::Rules& Run::follow_indexes() {
  const auto rules = std::make_shared<vrt::Rules>(vrt::Rules{*this, options_.read});
  options_.inputs.selection.indexes = rules;
  return *rules;
}

void Run::note_idle_options() {
  if (summary().count(Verdict::ok) + summary().count(Verdict::warning) == 0) return;
  for (const auto& [flag, name] : options_.conditional) {
    if (!summary().heeded[static_cast<std::size_t>(flag)])
      summary().notes.push_back(fmt::format("{} had no effect on any file", name));
  }
}

Summary Run::execute(std::string command, const Job& job) && {
  const auto began = Context::Clock::now();
  summary().command = std::move(command);
  summary().started = std::time(nullptr);
  summary().host = host_name();
  Selection& selection = options_.inputs.selection;
  selection.excluded = std::make_shared<std::vector<std::atomic<bool>>>(selection.exclude.size());
  if (selection.shard) summary().scope = options_.inputs.scope();
  Status done = check_read_options(options_.read);
  if (done) done = on_threads([&] { return job(*this); });
  if (!done && done.error().reaction != Reaction::abandon) stop(done.error());
  for (std::size_t index = 0; done && index < selection.exclude.size(); ++index) {
    if (!(*selection.excluded)[index])
      summary().notes.push_back(
          fmt::format("--exclude {} matched nothing", selection.exclude[index]));
  }
  if (archived_ > 0)
    summary().notes.push_back(fmt::format("{} could not be checked without a restore",
                                          count_of(archived_, "archived object")));
  summary().interrupted = !done && summary().error.empty();
  summary().bytes_read += bytes_read();
  summary().seconds += std::chrono::duration<double>(Context::Clock::now() - began).count();
  return std::move(summary());
}

Status Run::for_each_file(const std::shared_ptr<Cursor>& start, const VisitFile& visit) {
  std::optional<ProgressMeter> meter;
  if (shows_progress()) meter.emplace(options_.inputs, std::bind_front(&Run::show, this));
  const auto count_and_publish = [&](std::span<const Record> records, std::uint64_t files,
                                     std::uint64_t bytes) {
    if (meter) meter->advance({files, bytes});
    publish(records);
  };
  // The threads have their own share of both.
  constexpr std::uint64_t kMostAhead = 128;
  const std::uint64_t ahead =
      std::min({kMostAhead, usable_descriptors() / 8, memory().limit() / 16 / kBlockSize});
  TRY(flow_over_files(start, {visit, count_and_publish}, *this,
                      usable_descriptors() < 64 ? 0 : ahead));
  return check();
}

}  // namespace talus
