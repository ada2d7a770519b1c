// One run of a job: its context, its inputs, and its threads.
#pragma once

#include "dataset/graph.h"
#include "dataset/inputs.h"
#include "dataset/vrt_sources.h"
#include "talus/options.h"

namespace talus {

struct RunOptions {
  Inputs inputs;
  ReadOptions read;
  Context::Settings context;
  std::size_t threads = 0;  ///< 0: one for each core
  bool strict = false;
  bool wants_sha256 = false;  ///< a report lists them
};

class Run;

/// An error means that the run could not be done. What is wrong with a file goes in its record.
using Job = std::function<Status(Run&)>;

class Run final : public Context {
 public:
  explicit Run(RunOptions options);

  /// Does the job, and returns what the report should finish with.
  Summary execute(std::string command, const Job& job) &&;
  /// Does some work on the run's threads.
  Status on_threads(const std::function<Status()>& work) const;

  Inputs& inputs() { return options_.inputs; }
  [[nodiscard]] const ReadOptions& read_options() const { return options_.read; }
  [[nodiscard]] bool wants_sha256() const { return options_.wants_sha256; }
  /// From now on, a VRT that is named stands for its sources.
  vrt::Rules& follow_indexes();

  /// One pass over files. Fails if the run was stopped on the way.
  Status for_each_file(const std::shared_ptr<Cursor>& start, const VisitFile& visit);

 private:
  RunOptions options_;
};

}  // namespace talus
