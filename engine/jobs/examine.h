// From bytes to a record: tells the format, opens the document and lets the job act on it.
#pragma once

#include "formats/format.h"
#include "jobs/run.h"

namespace talus {

/// A file on disk, or a member of an archive.
struct Item {
  const Entry& entry;      ///< of the file on disk
  const FileSource& disk;  ///< likewise
  const Source& source;
  std::string_view name;
  std::string_view relative;
  ReadSidecar sidecar;
  bool is_member = false;
};

struct OpenItem {
  const Item& item;
  const Format& format;
  Document& document;
  Allowance& memory;
  Record& record;
};

struct Action {
  std::function<Status(const OpenItem&)> perform;
  /// Fails for a format that need not even be opened. Default: for those that are only imported.
  std::function<Status(const Format&)> admit;
  /// The action cannot be undone, so a checksum that spans members is checked before any of them.
  bool has_effects = false;
};

/// Checks all of a document.
Action verification();

/// Reads sidecars from the folder of this file, whose path must outlive the result.
ReadSidecar sidecars_beside(const std::string& path);

/// Fills in the record as far as it gets.
Status examine(const Item& item, const ReadOptions& options, const Action& action,
               Allowance& memory, Record& record);

/// The same for a second file that the work on another needs. Its memory is free again after.
Status examine_aside(const Entry& entry, FileSource& source, const ReadOptions& options,
                     const Action& action, Allowance& memory, Record& record);

/// Puts an error in the record, or stops the run for it. False if the record is to be dropped.
[[nodiscard]] bool settle(Run& run, Status status, bool named, Record& record);

inline bool needs_retry(const Status& status) {
  return !status && status.error().reaction == Reaction::retry_alone;
}

/// Calls `attempt(Allowance&)`, and again with all the memory if other files were in its way.
template <class Attempt>
Status with_memory(MemoryBudget& budget, const Attempt& attempt) {
  {
    Allowance memory(budget);
    if (Status status = attempt(memory); !needs_retry(status)) return status;
  }
  Allowance memory(budget, Allowance::Mode::alone);
  return attempt(memory);
}

}  // namespace talus
