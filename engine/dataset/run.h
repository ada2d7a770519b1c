// One run of a job: its threads, its memory, and the way from records to reports.
#pragma once

#include <mutex>

#include "core/memory_budget.h"
#include "dataset/graph.h"
#include "dataset/inputs.h"
#include "dataset/vrt_sources.h"
#include "report/report.h"
#include "store/remote_store.h"
#include "talus/options.h"

namespace talus {

struct RunOptions {
  Inputs inputs;
  ReadOptions read;
  std::size_t threads = 0;   ///< 0: one for each core
  std::uint64_t memory = 0;  ///< 0: half of what there is
  bool strict = false;
  bool signs_requests = true;
  bool shows_progress = false;
  bool wants_sha256 = false;  ///< a report lists them
};

class Run;

/// An error means that the run could not be done. What is wrong with a file goes in its record.
using Job = std::function<Status(Run&)>;

class Run {
 public:
  Run(RunOptions options, Report& report, Cancellation& cancellation);

  /// Does the job, and returns what the report should finish with.
  Summary execute(std::string command, const Job& job) &&;

  Inputs& inputs() { return options_.inputs; }
  [[nodiscard]] const ReadOptions& read_options() const { return options_.read; }
  [[nodiscard]] bool wants_sha256() const { return options_.wants_sha256; }
  MemoryBudget& memory() { return memory_; }
  Cancellation& cancellation() { return cancellation_; }

  Network& network() { return network_; }
  /// From now on, a VRT that is named stands for its sources.
  vrt::Rules& follow_indexes();
  /// For notes and details, between passes.
  Summary& summary() { return summary_; }

  /// One pass of the graph. Fails if the run was stopped on the way.
  Status for_each_file(const std::shared_ptr<Cursor>& start, const VisitFile& visit);

  /// For work that is no pass over files.
  void show_progress(std::uint64_t done, std::uint64_t total, std::string_view unit);
  /// Adds a note, and says it at once.
  void announce(const std::string& note);
  void publish(std::span<const Record> records);

  /// Ends the run, with the first error that it is given.
  void stop(const Error& error);

  /// Fails once the run has been stopped, though not for being out of time.
  [[nodiscard]] Status check() const;

 private:
  RunOptions options_;
  Report& report_;
  Cancellation& cancellation_;
  MemoryBudget memory_;
  Network network_;
  std::mutex mutex_;  // for the report and the summary
  Summary summary_;
  Cancellation::Clock::time_point began_ = Cancellation::Clock::now();
  Cancellation::Clock::time_point shown_ = began_;
};

}  // namespace talus
