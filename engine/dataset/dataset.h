// From a file to its record: tells the format, opens the document and lets the job act on it.
#pragma once

#include "dataset/disk_file.h"
#include "dataset/file.h"
#include "dataset/pyramid_facts.h"
#include "dataset/run.h"
#include "formats/archives/container.h"
#include "formats/format.h"
#include "raster/view_chain.h"

namespace talus {

/// Nothing for a file that is to be read as it is.
std::optional<Packing> packing_of(const File& file);

/// A file that was opened by its address alone, and what holds it.
class ReopenedFile {
 public:
  /// `address` must outlive the result, and be that of no archive.
  static Result<std::unique_ptr<ReopenedFile>> open(const Address& address, const Context& context);

  ReopenedFile(const Address& address, const Context& context);

  File& file() { return packed_ ? *packed_ : disk_; }

 private:
  Address holder_;
  DiskFile disk_;
  std::unique_ptr<File> packed_;
};

/// Does `perform` to the formats that hold rasters.
Action on_rasters(std::function<Status(const Reading&)> perform);
/// The bands of a document that a surface takes, with a nodata value in place of any mask. Level 1
/// is its finest overview.
Result<ViewChain> heights_of(Document& document, const Address& address,
                             std::optional<std::uint32_t> band, std::uint32_t level = 0);

/// A file whose header has been read, as a job gets it.
struct Reading {
  File& file;
  const Format& format;
  Document& document;
  Allowance& memory;
  Record& record;
};

struct Action {
  std::function<Status(const Reading&)> perform;
  /// Fails for a format that need not even be opened. Default: for those that are only imported.
  std::function<Status(const Format&)> admit;
  /// The action cannot be undone, so a checksum that spans members is checked before any of them.
  bool has_effects = false;
  /// The action reads no sample, so a packed file is expanded only if its head is not enough.
  bool wants_header_only = false;
  /// A file is the same whether it is named or met in a folder, as it must be for a baseline.
  bool ignores_naming = false;
  /// If set, the colours of a tile are the heights that its pyramid says they are.
  PyramidCatalogue* pyramids = nullptr;
};

/// What a format needs of a file. The arguments must outlive it.
Input input_of(File& file, const ReadOptions& options, Allowance& memory, Findings& findings);

/// Checks all of a document.
Action verification();

/// The one place where a file's format is told. Fills in the record as far as it gets.
Status examine(File& file, const ReadOptions& options, const Action& action, Allowance& memory,
               Record& record);

/// Puts an error in the record, or stops the run for it. False if the record is to be dropped.
[[nodiscard]] bool settle(Run& run, Status status, bool named, Record& record);

/// Calls `attempt(Allowance&)`, and again with all the memory if other files were in its way.
template <class Attempt>
Status with_memory(MemoryBudget& budget, const Attempt& attempt) {
  {
    Allowance memory(budget);
    Status status = attempt(memory);
    if (status || status.error().reaction != Reaction::retry_alone) return status;
  }
  Allowance memory(budget, Allowance::Mode::alone);
  return attempt(memory);
}

}  // namespace talus
