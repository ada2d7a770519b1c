// One run of a job: its context, its inputs, and its threads.
#pragma once

#include "dataset/file_flow.h"
#include "dataset/inputs.h"
#include "dataset/pyramid_facts.h"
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
  /// The options that were given and apply to some files only.
  std::map<Flag, std::string_view> conditional;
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
  /// Null if one band is asked for, since the colours of a tile are then wanted as they are.
  PyramidCatalogue* pyramids_unless(std::optional<std::uint32_t> band) {
    return band ? &pyramids_of_bands_ : &pyramids_;
  }
  PyramidCatalogue& pyramids() { return pyramids_; }
  /// After the work: names each option that was given and made a difference to no file.
  void note_idle_options();
  void count_archived() { ++archived_; }

  /// From now on, a VRT that is named stands for its sources.
  vrt::Rules& follow_indexes();

  /// One pass over files. Fails if the run was stopped on the way.
  Status for_each_file(const std::shared_ptr<Cursor>& start, const VisitFile& visit);

 private:
  RunOptions options_;
  std::atomic<std::uint64_t> archived_ = 0;
  PyramidCatalogue pyramids_{*this};
  PyramidCatalogue pyramids_of_bands_{*this, /*decodes_colours=*/false};
};

}  // namespace talus
