// What a conversion makes, and where each input's outputs go.
#pragma once

#include "dataset/dataset.h"
#include "dataset/inputs.h"
#include "dataset/run.h"
#include "output/plan.h"
#include "output/write_options.h"
#include "store/staged_outputs.h"
#include "talus/kernels.h"

namespace talus {

struct PlannedOutput {
  Conversion conversion;
  OutputPaths paths;
  bool first_output_exists = false;

  /// What the record calls the output.
  [[nodiscard]] std::string output() const {
    return paths.owns_folder ? paths.folder : paths.path(0);
  }
};

struct OutputFormat {
  const Format* format = nullptr;
  WriteOptions options;
  std::string folder;
  std::string file;  ///< its name in `folder`, if the user named the one output

  static Result<OutputFormat> choose(const ConvertOptions& options, const Inputs& inputs);

  static Result<OutputFormat> choose(const ConvertOptions& options, bool is_one_file);

  /// `relative` names the output, unless the user has.
  [[nodiscard]] OutputPaths paths_of(const Conversion& conversion, std::string_view relative) const;
  [[nodiscard]] std::string_view extension() const;

  [[nodiscard]] bool needs_corpus_range() const {
    return options.normalize == decltype(options.normalize)(Normalize::corpus);
  }
  /// Puts the range of these heights in place of --normalize corpus, and tells of it.
  void take_corpus_range(const kernels::Statistics& corpus, Summary& summary);

  /// Does `perform` to the inputs whose format can become this one.
  [[nodiscard]] Action action(Run& run, std::function<Status(const OpenDataset&)> perform) const;

  [[nodiscard]] RasterJob raster_job(const OpenDataset& dataset, Raster& raster) const;

  /// Reads no samples. The plan refers to this target and to what `reading` refers to.
  [[nodiscard]] Result<PlannedOutput> plan(const OpenDataset& dataset) const;
};

}  // namespace talus
