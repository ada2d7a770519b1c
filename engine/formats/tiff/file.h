// libtiff over a Source or a Sink. It never prints: what it has to say becomes an Error.
#pragma once

#include <tiffio.h>

#include <map>

#include "core/handle.h"
#include "core/sink.h"
#include "core/source.h"

namespace talus::tiff {

/// One thread may use it at a time.
class File {
 public:
  /// libtiff may allocate no more than `memory_limit` at once.
  static Result<std::unique_ptr<File>> open(const Source& source, std::uint64_t memory_limit);
  static Result<std::unique_ptr<File>> create(Sink& sink, std::endian endian, bool big_tiff);

  [[nodiscard]] TIFF* get() const { return tiff_.get(); }

  /// Whether libtiff has complained since the last `explain` or `forget`.
  [[nodiscard]] bool complained() const { return !complaint_.empty() || !io_; }
  [[nodiscard]] bool failed_to_read() const { return !io_; }
  void forget();

  /// Why the last call failed: a read or a write did, or else `code` with libtiff's own words.
  Failure explain(Code code, std::optional<std::uint64_t> offset, std::string_view what);

  /// A tag of one value, or its default.
  template <class T>
  [[nodiscard]] T field(std::uint32_t tag, T fallback = {}) const {
    TIFFGetFieldDefaulted(get(), tag, &fallback);
    return fallback;
  }

  /// The values of a tag that libtiff does not know. Empty if it is absent or of another type.
  template <class T>
  [[nodiscard]] std::span<const T> array(std::uint32_t tag, TIFFDataType type) const {
    const auto [data, count] = untyped_array(tag, type);
    return {static_cast<const T*>(data), count};
  }

  [[nodiscard]] std::string text(std::uint32_t tag) const;

  /// Writes a tag that libtiff does not know, unless `values` is empty.
  template <class T>
  void set_array(std::uint32_t tag, TIFFDataType type, std::span<const T> values) {
    if (!values.empty()) set_untyped_array(tag, type, values.data(), values.size());
  }

  void set_text(std::uint32_t tag, const std::string& text);

  /// Says where the strips or tiles lie. Others write them to the sink.
  Status place_blocks(std::span<const std::uint64_t> offsets,
                      std::span<const std::uint64_t> lengths);
  /// Writes the directory, after which tags and blocks belong to another image.
  Status end_image();

 private:
  friend struct Callbacks;

  static Result<std::unique_ptr<File>> start(std::unique_ptr<File> file, const char* mode,
                                             std::uint64_t memory_limit);
  [[nodiscard]] std::pair<const void*, std::size_t> untyped_array(std::uint32_t tag,
                                                                  TIFFDataType type) const;
  void set_untyped_array(std::uint32_t tag, TIFFDataType type, const void* values,
                         std::size_t count);

  const Source* source_ = nullptr;
  Sink* sink_ = nullptr;
  std::uint64_t position_ = 0;
  std::map<std::uint64_t, std::string>
      directories_;  // by offset; libtiff reads them to chain the next
  bool writes_directory_ = false;
  Status io_;
  std::string complaint_;
  Handle<TIFF, TIFFCleanup> tiff_;  // last, since closing it calls back into the rest
};

}  // namespace talus::tiff
