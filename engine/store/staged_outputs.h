// The files of one conversion. They get their names together, once all are whole.
#pragma once

#include "core/context.h"
#include "core/sink.h"
#include "store/output_area.h"

namespace talus {

struct OutputPaths {
  std::string folder;
  /// The folder is the input's own output, rather than one that it shares with others.
  bool owns_folder = false;
  std::size_t count = 1;
  std::function<std::string(std::size_t index)> name;
  /// The files come in pairs: samples, and then their header.
  bool has_headers = false;

  static OutputPaths of_file(std::string_view path);

  [[nodiscard]] std::string path(std::size_t index) const;
};

/// Fails if the file at this path must stay.
using MayReplace = std::function<Status(const std::string& path)>;

enum class Committed : std::uint8_t { as_one_folder, one_by_one };

class StagedOutputs final : public Outputs {
 public:
  StagedOutputs(OutputArea& area, OutputPaths paths, const Context& context);

  /// Removes whatever was not committed.
  ~StagedOutputs() override;

  Status write(std::size_t index, const Fill& fill) override;
  [[nodiscard]] const OutputPaths& paths() const { return paths_; }
  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }
  /// Before the commit. Fails if the file has gone from under the run.
  [[nodiscard]] Result<FileStamp> stamp(std::size_t index) const;
  [[nodiscard]] Result<bool> equal_what_is_there() const;
  Result<Committed> commit(const MayReplace& may_replace);
  [[nodiscard]] std::uint64_t replaced() const { return replaced_; }
  /// Of the file under its own name.
  [[nodiscard]] Result<FileStamp> final_stamp(std::size_t index) const;

  /// Where a file waits for its name.
  [[nodiscard]] std::string staged_path(std::size_t index) const;

 private:
  Status commit_one(std::size_t index, const MayReplace& may_replace);
  Status commit_pair(std::size_t first, const MayReplace& may_replace);
  Status upload_pair(std::size_t first, const MayReplace& may_replace);

  OutputArea& area_;
  OutputPaths paths_;
  const Context& context_;
  std::atomic<std::uint64_t> bytes_ = 0;
  std::atomic<std::uint64_t> replaced_ = 0;
  std::vector<std::optional<FileStamp>> final_stamps_;
  std::vector<std::string> staged_;  // the files, or the one folder that holds them
};

}  // namespace talus
