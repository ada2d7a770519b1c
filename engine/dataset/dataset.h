// A file that is open as what it holds. Every command and the library come this way, so a file has
// one format, one meaning of a sample, one check and one fingerprint.
#pragma once

#include "dataset/disk_file.h"
#include "dataset/pyramid_facts.h"
#include "formats/format.h"
#include "raster/raster.h"

namespace talus {

class OpenDataset;

/// What a job does to the datasets that it meets, and how it wants them opened.
struct Action {
  std::function<Status(const OpenDataset&)> perform;
  /// Fails for a format that need not even be opened. Default: for those that are only imported.
  std::function<Status(const Format&)> admit;
  /// The action cannot be undone, so a checksum that spans members is checked before any of them.
  bool has_effects = false;
  /// The action reads no sample, so a packed file is expanded only if its head is not enough.
  bool wants_header_only = false;
  /// A file has the same format whether it is named or met in a folder, as it must for a baseline.
  bool ignores_naming = false;
  /// A file of a format that Talus does not read gets that format's check, if there is one.
  bool checks_assets = false;
  /// Null if the colours of a tile are wanted, and not the heights that its pyramid says they are.
  PyramidCatalogue* pyramids = nullptr;
};

/// Checks all of a dataset.
Action verification();

/// Does `perform` to the formats that hold rasters.
Action on_rasters(std::function<Status(const OpenDataset&)> perform, PyramidCatalogue* pyramids);

/// What a format needs of a file, and what it has made of that.
struct OpenDocument;

class OpenDataset {
 public:
  /// The one place where a file's format is told. It fills in the record as far as it gets. The
  /// arguments must outlive the result, and a packed file is `loaded` unless that is not needed.
  static Result<OpenDataset> open(File& file, const ReadOptions& options, const Action& action,
                                  Allowance& memory, Record& record, bool loads = true);

  /// Its samples as metres upwards, with a nodata value in place of any mask. It takes the one
  /// band, if that is given, and shows the file as its VRT does. Level 1 is the finest overview.
  [[nodiscard]] Result<ViewChain> heights(std::optional<std::uint32_t> band,
                                          std::uint32_t level = 0) const;
  /// The same for all bands, though they may be those of a picture.
  [[nodiscard]] Result<ViewChain> samples() const;
  /// Warns of what a job that takes only the heights passes over.
  [[nodiscard]] Status warn_of_omissions(const RasterInfo& heights) const;

  /// Reads and checks all that has not been checked yet, and that nobody has written meanwhile.
  [[nodiscard]] Status check() const;
  /// The same after some heights were read. Blocks that can be checked alone already are.
  [[nodiscard]] Status check_what_was_read(const Raster& heights) const;

  /// Changes whenever the heights may: with the file, the sidecars that have been read for it, and
  /// what its path, its pyramid and its VRT say of it.
  [[nodiscard]] std::uint64_t fingerprint() const;

  File& file;
  const Format& format;
  Document& document;
  Allowance& memory;
  Record& record;
  PyramidFacts pyramid;  ///< if it is a tile of one
  std::shared_ptr<const OpenDocument> owner;
};

/// Opens a file, and lets the action perform.
Status examine(File& file, const ReadOptions& options, const Action& action, Allowance& memory,
               Record& record);

/// Nothing for a file that is to be read as it is.
std::optional<Packing> packing_of(const File& file);

/// A file that was opened by its address alone, and what holds it.
class ReopenedFile {
 public:
  /// `address` must outlive the result, and be that of no archive.
  static Result<std::unique_ptr<ReopenedFile>> open(const Address& address, const Context& context);
  ReopenedFile(const Address& address, const Context& context);

  File& file() { return packed_ ? *packed_ : disk_; }
  DiskFile& holder() { return disk_; }

 private:
  Address holder_;
  DiskFile disk_;
  std::unique_ptr<File> packed_;
};

Failure changed_while_read();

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
