#include "jobs/sweep/judgement.h"

namespace talus {

std::optional<FileState> judge(const FileState* known, const FileState& present, bool is_sound,
                               Intake intake, Record& record) {
  if (known != nullptr && known->digest == present.digest && known->size == present.size) {
    record.change = Change::unchanged;
    // Taking the new time now is what lets rot be told from an edit later.
    return *known == present ? std::nullopt : std::optional(present);
  }
  record.change = known == nullptr ? Change::added : Change::modified;
  if (intake == Intake::all && is_sound) return present;
  if (known != nullptr &&
      (known->rotten || (known->size == present.size && known->modified == present.modified))) {
    record.findings.add_error(
        fail(Code::silent_change,
             "the content changed while size and time did not (XXH3 {:016x}{:016x}, was "
             "{:016x}{:016x}); restore the file, or use talus accept",
             present.digest[0], present.digest[1], known->digest[0], known->digest[1])
            .value());
    if (known->rotten) return std::nullopt;
    return FileState{known->size, known->modified, known->digest, /*rotten=*/true};
  }
  if (intake != Intake::nothing) return is_sound ? std::optional(present) : std::nullopt;
  record.findings.add_error(fail(Code::file_changed,
                                 "the file {} and the baseline is frozen; use talus accept",
                                 known == nullptr ? "is new" : "was edited")
                                .value());
  return std::nullopt;
}

Record missing_record(std::string path, const FileState& known, Intake intake) {
  Record record{.path = std::move(path), .change = Change::missing};
  if (intake != Intake::all) {
    record.findings.add_error(
        fail(Code::file_missing,
             "the baseline has a file of {} bytes here; restore it, or use talus accept",
             known.size)
            .value());
  }
  return record;
}

}  // namespace talus
