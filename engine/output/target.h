// What a conversion makes, and where each input's outputs go.
#pragma once

#include "dataset/dataset.h"
#include "output/delivery.h"
#include "output/plan.h"
#include "store/staged_outputs.h"

namespace talus {

struct Plan {
  Conversion conversion;
  OutputPaths destination;
  bool first_output_exists = false;

  /// What the record calls the output.
  [[nodiscard]] std::string output() const {
    return destination.owns_folder ? destination.folder : destination.path(0);
  }
};

struct Target {
  const Format* format = nullptr;
  WriteOptions options;
  std::string folder;
  std::string file;  ///< its name in `folder`, if the user named the one output

  PyramidCatalogue* pyramids = nullptr;  ///< see Action

  static Result<Target> choose(const ConvertOptions& options, const Inputs& inputs);

  static Result<Target> choose(const ConvertOptions& options, bool is_one_file);

  /// `relative` names the output, unless the user has.
  [[nodiscard]] OutputPaths destination_of(const Conversion& conversion,
                                           std::string_view relative) const;
  [[nodiscard]] std::string_view extension() const;

  /// Does `perform` to the inputs whose format can become this one.
  [[nodiscard]] Action action(std::function<Status(const Reading&)> perform) const;

  [[nodiscard]] RasterJob raster_job(const Reading& reading, Raster& raster) const;

  /// Reads no samples. The plan refers to this target and to what `reading` refers to.
  [[nodiscard]] Result<Plan> plan(const Reading& reading) const;
};

}  // namespace talus
