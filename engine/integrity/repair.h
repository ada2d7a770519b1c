// Finds the good content of a file: in a copy, in a twin within the store, by its CRC or from
// parity.
#pragma once

#include <map>

#include "integrity/judgement.h"
#include "integrity/parity_mender.h"
#include "integrity/restore.h"
#include "integrity/store_root.h"

namespace talus {

struct RepairOrder {
  std::string path;
  std::string store_path;  ///< of its entry
  FileState good;
  std::optional<Observation> seen;  ///< nothing if it is missing
  bool needs_proof = false;         ///< that it is damage, and not somebody's work
};

struct Repaired {
  std::string remedy;
  std::string kept;
};

class Repairer {
 public:
  Repairer(Run& run, const SweepOptions& options, Baseline& baseline, const Scope& scope,
           std::vector<std::string> absent_disks, const ParityFolder* parity);

  /// For one thread at a time.
  Result<Repaired> repair(const RepairOrder& order);

  // Threads may call these at the same time.
  /// Content at a path that the baseline lacks, which parity may need in order to mend another
  /// file.
  void note_moved(const Observation& seen, const std::string& path);
  /// Nothing if there is no parity, or no time to tell.
  std::optional<bool> can_parity_mend(const RepairOrder& order);

 private:
  [[nodiscard]] std::string path_of(const std::string& store_path) const {
    return scope_.spelling_of(path_from_store(store_path, baseline_.root()));
  }
  [[nodiscard]] std::vector<std::string> copies_of(const std::string& store_path,
                                                   const std::string& path) const;
  /// The entries with this content, if there are several.
  Result<std::span<const std::string>> twins_with(const FileState& good);
  /// Null if there is none, or it is not enough.
  Result<std::unique_ptr<Source>> from_parity(const RepairOrder& order);
  Result<Repaired> mend(const RepairOrder& order, const Casualty& casualty);
  Result<Repaired> restore_from(const Casualty& casualty, const StoredFile& copy,
                                const std::string& path);
  Result<std::optional<std::string>> sound_link_like(const Casualty& casualty,
                                                     const StoredFile& copy);
  Status follow_with_links(const Casualty& casualty);

  Run& run_;
  const SweepOptions& options_;
  Baseline& baseline_;
  const Scope& scope_;
  std::vector<std::string> absent_disks_;
  std::string run_name_;
  std::mutex mutex_;
  std::optional<ParityMender> parity_;
  std::map<std::uint64_t, std::string> moved_;
  std::optional<std::map<Digest, std::vector<std::string>>> twins_;
  std::map<std::string, Result<Repaired>> relinked_;  // by their paths in the store
};

}  // namespace talus
