// What every format provides. Codecs see bytes, a name and sidecars, never the disk or threads.
#pragma once

#include <memory>

#include "core/context.h"
#include "core/sink.h"
#include "core/source.h"
#include "core/value.h"
#include "geo/tile_id.h"
#include "raster/colours.h"
#include "raster/raster_encoder.h"

namespace talus {

struct Sidecar {
  std::string name;
  std::shared_ptr<const Source> bytes;
};

/// A sidecar is named `stem` and `extension`. The extension may be in any case, and on disk ".gz"
/// may follow it.
class Sidecars : Pinned {
 public:
  virtual ~Sidecars() = default;

  [[nodiscard]] virtual bool has(std::string_view stem, std::string_view extension) const = 0;

  /// Nothing if there is no such file.
  virtual Result<std::optional<Sidecar>> open(std::string_view stem, std::string_view extension,
                                              Allowance& memory) = 0;
};

struct Conversion {
  /// The files go into a folder named after the input, rather than beside each other.
  bool in_folder = false;
  std::size_t count = 1;
  /// The files come in pairs: samples, and then their header.
  bool has_headers = false;
  std::function<std::string(std::size_t index, std::string_view stem)> name;
  std::function<Status(Outputs&)> write;
};

inline Conversion single_file(std::string_view extension, Fill fill,
                              std::vector<SummaryNote> notes = {}) {
  return {
      .name = [=](std::size_t, std::string_view stem) { return std::string(stem) += extension; },
      .write =
          [fill = std::move(fill), notes = std::move(notes)](Outputs& outputs) {
            for (const SummaryNote note : notes) outputs.note(note);
            return outputs.write(0, fill);
          }};
}

/// One file to be read. It outlives the Document that is opened on it.
struct Input {
  const Source& source;
  std::string_view name;
  const ReadOptions& options;
  Allowance& memory;
  Findings& findings;
  Sidecars* sidecars = nullptr;
  std::string_view path;  ///< only to tell whether it names a tile
  /// No sample will be read, so the type of the samples need not be found out.
  bool wants_header_only = false;
  bool is_named = false;    ///< by the user, so its content counts whatever its extension
  bool is_on_disk = false;  ///< as it is, at `path`
  /// For the stop, which otherwise only a read of `source` tells of.
  const Context& context = Context::detached();
  TileScheme tile_scheme = TileScheme::xyz;  ///< of `path`
};

/// A file whose header has been read and found sound.
class Document : Pinned {
 public:
  virtual ~Document() = default;

  /// Reads and checks all that has not been checked yet. A conversion calls it before it commits.
  Status verify() {
    if (!verdict_) verdict_ = check();
    return *verdict_;
  }

  /// What `inspect` shows.
  virtual Result<Fields> describe() = 0;

  /// Empty if the format has no dialects, or if this file is the same in all of them.
  [[nodiscard]] virtual std::string_view dialect() const { return {}; }

  /// Null if the format holds no raster. Decodes nothing until rows are read.
  virtual Result<Raster*> raster() { return nullptr; }

  /// Once `raster` has been had: the smaller copies of it that can stand in for it, from the
  /// finest.
  [[nodiscard]] virtual std::vector<Raster*> overviews() const { return {}; }
  /// Warns if the file is not laid out as it says.
  virtual void audit_layout() {}
  /// All pixels at once, for the formats that JUF frames are made of.
  virtual Result<Picture> picture() {
    return fail(Code::not_representable, "this is no PNG or JPEG picture");
  }

  /// A conversion that does not go through `raster`, if there is one to `options.format`.
  virtual Result<std::optional<Conversion>> export_to(const WriteOptions& /*options*/) {
    return std::nullopt;
  }

 private:
  virtual Status check() = 0;

  std::optional<Status> verdict_;
};

using Opened = Result<std::unique_ptr<Document>>;

/// A server's answer is told from a file by being text of a kind that the file cannot be.
enum class Expecting : std::uint8_t { binary, json, xml };

/// What a job may need to know of a format, so that none has to ask for its name.
struct Abilities {
  bool takes_any_codec = false;
  bool encodes_heights_as_colours = false;
  bool has_only_colours = false;
  bool repeats_heights_as_colours = false;  ///< in real metres, for an engine
  bool holds_every_type = false;
  bool holds_any_scale = false;  ///< so scaled samples can be copied as they are
  bool assumes_square_metres = false;
  bool has_header_file = false;
  bool wraps_in_json = false;  ///< with --strings
  bool is_json = false;
  bool is_sound = false;
  bool is_video = false;
  bool is_mesh = false;
  std::string_view tile_media_type;  ///< empty if a pyramid cannot be made of it
};

struct Format {
  std::string_view name;
  std::string_view description;
  /// A file with one of these is damaged unless it has this format.
  std::vector<std::string_view> extensions;
  /// Other formats use these too, so they promise nothing.
  std::vector<std::string_view> shared_extensions;
  std::vector<std::string_view> dialects;

  /// Whether the input looks like this format, going by its name and `source.head()`.
  bool (*probe)(const Input&) = nullptr;
  Opened (*open)(const Input&) = nullptr;
  /// Opened only as the source of a conversion: the reader does not cover the whole format.
  bool import_only = false;
  /// It takes a large library, so in a folder only a conversion opens it.
  bool is_foreign = false;
  Expecting expecting = Expecting::binary;
  /// Only the samples tell their type, so `Input::wants_header_only` leaves it open.
  bool tells_type_late = false;

  MakeRasterEncoder raster_encoder = nullptr;
  /// Written by some document's `export_to`.
  bool exported = false;

  bool holds_rasters = true;
  /// What its documents' `export_to` can write.
  std::vector<std::string_view> exports;
  Abilities abilities;
  /// The format that its files are read as, if it is only another way to write that one.
  std::string_view flavour_of;

  [[nodiscard]] bool is_kind_of(const Format& other) const {
    return this == &other || flavour_of == other.name;
  }

  [[nodiscard]] bool may_become(const Format& target) const {
    return (holds_rasters && target.raster_encoder != nullptr) ||
           std::ranges::count(exports, target.name) > 0;
  }

  [[nodiscard]] bool writable() const { return raster_encoder != nullptr || exported; }
};

}  // namespace talus
