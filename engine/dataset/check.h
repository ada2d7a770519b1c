// Takes an action to the files that a run meets, or to the members of those that are archives.
//
// A file is read once. Its hashes, its parity and the checksums that its bucket states only listen
// to that read, so none of them changes what is checked.
#pragma once

#include "codecs/hashing_source.h"
#include "dataset/dataset.h"
#include "dataset/run.h"

namespace talus {

using Publish = std::function<void(std::span<const Record>)>;

/// Puts an error in the record, or stops the run for it. False if the record is to be dropped.
[[nodiscard]] bool settle(Context& context, Status status, bool named, Record& record);

/// The record of the file itself, or nothing if the run is stopping. Those of an archive's members
/// go to `publish`. If it is `named`, a file that the action does not apply to fails.
std::optional<Record> visit(Run& run, const Action& action, DiskFile& file, bool named,
                            const Publish& publish);

/// Hashes a file from now on, while it is read. It must outlive the reading.
class Listener {
 public:
  /// Null if nothing is `wanted`, and neither the file's store nor its name states a checksum.
  static std::unique_ptr<Listener> of(DiskFile& file, std::optional<HashingSource::Wanted> wanted);
  Listener(DiskFile& file, const HashingSource::Wanted& wanted, Checksums stated)
      : file_(file), hashes_(file.source(), wanted), stated_(std::move(stated)) {}

  /// Reads what the check has not.
  Result<Digest> finish() {
    return file_.opened() ? hashes_.finish() : Failure(file_.opened().error());
  }

  // After that.
  [[nodiscard]] const HashingSource& hashes() const { return hashes_; }
  void compare_with_stated(Record& record) const;

 private:
  DiskFile& file_;
  HashingSource hashes_;
  Checksums stated_;
};

Result<std::shared_ptr<const Container>> list_members(const Context& context, DiskFile& archive,
                                                      Packing packing, Findings& findings);

/// Of one file that the user names. "a.zip!/b.hgt" is a member, unless a file has that name.
Result<Address> address_of(const Context& context, const std::string& path);

/// One pass over the inputs, with a record for each. `OpenDataset::check` holds a file against the
/// checksums that its store states.
Status act_on_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs);

/// One pass that publishes only the records that are `wanted`.
Status scan_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs,
                   const std::function<bool(Record&)>& wanted);

/// One pass that writes nothing, in which a VRT stands for its files.
Status read_inputs(Run& run, const Action& action);

/// Checks the inputs, and holds them against the checksums that their stores state.
Status verify(Run& run, const Action& check = verification());
Status verify_files(Run& run, const std::shared_ptr<Cursor>& files);

}  // namespace talus
