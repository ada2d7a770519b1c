// Compares a file with its baseline entry.
#pragma once

#include "core/record.h"
#include "integrity/file_state.h"
#include "integrity/sweep.h"

namespace talus {

/// What is left of a file whose content has gone.
enum class Hollow : std::uint8_t { no, empty, zeros, lfs_pointer };

/// A file as this sweep has found it.
struct Observation {
  std::uint64_t size = 0;
  std::int64_t modified = 0;
  Digest digest{};
  std::optional<std::uint32_t> crc;
  Hollow hollow = Hollow::no;
  bool is_sound = true;     ///< as far as its format and the manifests tell
  bool is_readable = true;  ///< if not, only its size and time are known
  bool is_named = false;    ///< by the user, and not just found in a folder
  FileRole role = FileRole::content;
};

/// When a repair may put the good content back.
enum class Repair : std::uint8_t {
  never,
  if_forced,
  if_proven,  ///< that the file holds nothing but a part of it
  always,
};

struct Judgement {
  std::optional<FileState> entry;  ///< nothing if it stays as it is
  Repair repair = Repair::never;
  bool is_acknowledged = false;
  std::string_view advice;  ///< for the last finding, unless a plain repair is what helps
};

/// Sets the record's change and its findings. `known` is null for a new file. `doubt` is what the
/// rest of the night says, should the file look edited.
Judgement judge(const FileState* known, const Observation& seen, Intake intake, Record& record,
                Doubt doubt = Doubt::none);

/// The same for a file in a copy of the store, where nothing is an edit.
Judgement judge_copy(const FileState* known, const Observation& seen, Intake intake,
                     Record& record);

/// Whether `present` is the time `known`, perhaps as a coarser file system or an archive kept it.
bool is_same_time(std::int64_t known, std::int64_t present);

void turn_into_warnings(Findings& findings);

}  // namespace talus
