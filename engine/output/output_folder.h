// Gets a run's outputs into their folder: decides what --resume may skip and what may be replaced,
// commits, and keeps the ledger.
#pragma once

#include <atomic>

#include "core/record.h"
#include "core/sink.h"
#include "dataset/run.h"
#include "output/ledger.h"
#include "output/write_options.h"
#include "store/staged_outputs.h"

namespace talus {

inline constexpr std::string_view kDryRunNote = "this was a dry run: nothing was written";

class SummaryNotes {
 public:
  /// Threads may call at the same time.
  void add(const Outputs& outputs) {
    for (const SummaryNote note : outputs.notes()) ++counts_.at(static_cast<std::size_t>(note));
  }
  void add_notes(Summary& summary) const;

 private:
  std::array<std::atomic<std::uint64_t>, kSummaryNoteKinds> counts_{};
};

/// The files that one conversion is to yield.
struct OutputOrder {
  const OutputPaths& paths;
  Origin origin;
  Allowance* memory = nullptr;  ///< for telling whether it is finished
  /// When the input was last written, if Talus 1.0 could have made these files from it.
  std::optional<std::int64_t> input_modified;
  bool may_exist = true;
  /// Its owner has other orders, so this one alone makes none of its outputs outdated.
  bool is_one_of_many = false;
};

class OutputFolder : Pinned {
 public:
  using IsInput = std::function<bool(FileId)>;

  /// `is_one_file`: the user named the output, and does not expect a ledger beside it.
  OutputFolder(Run& run, const OutputOptions& options, std::string folder, bool is_one_file,
               IsInput is_input)
      : run_(run),
        options_(options),
        folder_(std::move(folder)),
        is_one_file_(is_one_file),
        is_input_(std::move(is_input)),
        store_(run.store_of(folder_)) {}
  /// Even a run that fails keeps the record of what it has done.
  ~OutputFolder();

  /// Makes the folder, unless this is a dry run.
  Status open();

  // Threads may call these at the same time.
  /// Whether --resume may skip the order. Fails if something is in the way and must stay.
  Result<bool> is_finished(const OutputOrder& order);
  /// Calls `write`, and commits unless it fails. False if the very same bytes were there already.
  /// With `later`, it may return before an upload has ended, and then sets that.
  Result<bool> deliver(const OutputOrder& order, const std::function<Status(StagedOutputs&)>& write,
                       Delivery* later = nullptr);
  /// Writes a file of the ledger's, which may be torn by a power cut.
  Status keep_for_later(const std::string& path, Bytes bytes);
  [[nodiscard]] Result<std::optional<FileStamp>> look_at(const std::string& path) const {
    return store_.look_at(path);
  }

  /// Removes the earlier outputs that the new ones have made outdated.
  Status remove_outdated();
  /// Does that too, and waits for the disk.
  Status close();

  [[nodiscard]] const Context& context() const { return run_; }
  Ledger& ledger() { return *ledger_; }
  /// Null in a dry run.
  OutputArea* area() { return area_.get(); }

 private:
  [[nodiscard]] bool resumes() const { return options_.existing == ExistingOutput::resume; }
  [[nodiscard]] bool is_recorded(const OutputOrder& order) const {
    return !is_one_file_ || resumes() || order.paths.owns_folder;
  }
  Result<bool> is_right(const OutputOrder& order, const std::string& path);
  /// Follows a link.
  [[nodiscard]] Result<std::optional<FileStamp>> stamp_behind(const std::string& path) const;
  [[nodiscard]] Status may_replace(const std::string& path) const;
  Result<std::vector<std::string>> sharers_of_headers(const OutputOrder& order);
  Status record(const OutputOrder& order,
                const std::function<Result<FileStamp>(std::size_t)>& stamp);
  Result<bool> commit(const OutputOrder& order, StagedOutputs& staged);
  Delivery send_on(std::uint64_t bytes, Errand errand);
  void settle(const OutputOrder& order);
  void count_strangers(const OutputOrder& order);

  Run& run_;
  const OutputOptions& options_;
  std::string folder_;
  bool is_one_file_;
  IsInput is_input_;
  Store& store_;
  std::unique_ptr<OutputArea> area_;
  std::optional<Ledger> ledger_;
  std::atomic<std::uint64_t> strangers_ = 0;
};

}  // namespace talus
