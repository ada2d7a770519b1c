// Reads one file of a sweep, once, for its format check and all its hashes.
#pragma once

#include "dataset/dataset.h"
#include "dataset/disk_file.h"
#include "integrity/judgement.h"
#include "integrity/manifests.h"

namespace talus {

struct Examined {
  Record record;
  /// Held back, since their damage may be acknowledged.
  std::vector<Record> failed_members;
  std::optional<Observation>
      seen;  ///< nothing if the file could not be opened, or is being written
};

class ParityUpkeep;

class Examiner {
 public:
  /// Without an intake there is no baseline.
  Examiner(Run& run, Action check, Manifests& manifests, std::optional<Intake> intake,
           ParityUpkeep* parity = nullptr)
      : run_(run),
        manifests_(manifests),
        intake_(intake.value_or(Intake::nothing)),
        parity_(parity),
        verification_(std::move(check)) {
    verification_.ignores_naming = intake.has_value();
  }

  /// Fails only if the run is stopping. Threads may call at the same time.
  Result<Examined> examine_file(DiskFile& file, const FileState* known) const;

 private:
  Run& run_;
  Manifests& manifests_;
  Intake intake_;
  ParityUpkeep* parity_;
  Action verification_;
};

}  // namespace talus
