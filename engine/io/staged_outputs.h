// The files of one conversion. They get their names together, once all are whole.
#pragma once

#include "bytes/sink.h"
#include "core/cancellation.h"
#include "io/output_area.h"

namespace talus {

struct Destination {
  std::string folder;
  /// The folder is the input's own output, rather than one that it shares with others.
  bool owns_folder = false;
  std::size_t count = 1;
  std::function<std::string(std::size_t index)> name;

  [[nodiscard]] std::string path(std::size_t index) const;
};

/// Fails if the file at this path must stay.
using MayReplace = std::function<Status(const std::string& path)>;

class StagedOutputs final : public Outputs {
 public:
  StagedOutputs(OutputArea& area, const Destination& destination, const Cancellation& cancellation);

  /// Removes whatever was not committed.
  ~StagedOutputs() override;

  Status write(std::size_t index, const Fill& fill) override;
  Status commit(const MayReplace& may_replace);

 private:
  [[nodiscard]] std::string staged_path(std::size_t index) const;
  void remove_stale_files(const MayReplace& may_replace) const;

  const Destination& destination_;
  const Cancellation& cancellation_;
  std::vector<std::string> staged_;  // the files, or the one folder that holds them
};

}  // namespace talus
