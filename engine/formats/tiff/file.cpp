#include "formats/tiff/file.h"

#include <cstdarg>
#include <cstdio>
#include <cstring>

#include "core/text.h"

namespace talus::tiff {

struct Callbacks {
  static File& file(void* handle) { return *static_cast<File*>(handle); }

  static toff_t size(thandle_t handle) {
    const File& self = file(handle);
    return self.source_ != nullptr ? self.source_->size() : self.sink_->size();
  }

  static toff_t seek(thandle_t handle, toff_t offset, int whence) {
    std::uint64_t& position = file(handle).position_;
    return position = offset + (whence == SEEK_CUR   ? position
                                : whence == SEEK_END ? size(handle)
                                                     : 0);
  }

  static tmsize_t advance(File& self, Status status, tmsize_t length) {
    if (!status) {
      if (self.io_) self.io_ = std::move(status);
      return 0;
    }
    self.position_ += length;
    return length;
  }

  static tmsize_t read(thandle_t handle, void* to, tmsize_t length) {
    File& self = file(handle);
    const MutableBytes out(static_cast<std::byte*>(to), static_cast<std::size_t>(length));
    if (self.source_ != nullptr)
      return advance(self, self.source_->read(self.position_, out), length);
    for (const auto& [offset, written] : self.directories_) {
      if (offset <= self.position_ && Source(as_bytes(written)).read(self.position_ - offset, out))
        return advance(self, {}, length);
    }
    return 0;
  }

  static Status write_at(Sink& sink, std::uint64_t position, Bytes bytes) {
    if (position < sink.size()) return sink.overwrite(position, bytes);
    // libtiff steps over a byte to start a directory at an even offset.
    TRY(sink.append(std::vector<std::byte>(position - sink.size())));
    return sink.append(bytes);
  }

  static tmsize_t write(thandle_t handle, void* from, tmsize_t length) {
    File& self = file(handle);
    if (self.sink_ == nullptr) return 0;
    const Bytes bytes(static_cast<std::byte*>(from), static_cast<std::size_t>(length));
    if (self.writes_directory_) self.directories_[self.position_] = as_text(bytes);
    return advance(self, write_at(*self.sink_, self.position_, bytes), length);
  }

  static int close(thandle_t /*handle*/) { return 0; }

  static int error(TIFF* /*tiff*/, void* handle, const char* /*module*/, const char* format,
                   va_list arguments) {
    std::array<char, 256> text{};
    std::vsnprintf(text.data(), text.size(), format, arguments);
    if (file(handle).complaint_.empty()) file(handle).complaint_ = printable(text.data());
    return 1;
  }

  /// Warnings are mostly of tags that libtiff does not know, but libjpeg reports damage as one.
  static int warning(TIFF* tiff, void* handle, const char* module, const char* format,
                     va_list arguments) {
    const bool is_damage = module != nullptr && std::string_view(module) == "JPEGLib";
    return is_damage ? error(tiff, handle, module, format, arguments) : 1;
  }
};

Result<std::unique_ptr<File>> File::start(std::unique_ptr<File> file, const char* mode,
                                          std::uint64_t memory_limit) {
  const Handle<TIFFOpenOptions, TIFFOpenOptionsFree> options(TIFFOpenOptionsAlloc());
  if (!options) throw std::bad_alloc();
  TIFFOpenOptionsSetErrorHandlerExtR(options.get(), Callbacks::error, file.get());
  TIFFOpenOptionsSetWarningHandlerExtR(options.get(), Callbacks::warning, file.get());
  TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(), static_cast<tmsize_t>(memory_limit));
  // A few of libtiff's messages still go to the handlers of the whole process.
  [[maybe_unused]] static const bool silenced =
      (TIFFSetErrorHandler(nullptr), TIFFSetWarningHandler(nullptr), true);
  file->tiff_.reset(TIFFClientOpenExt("TIFF", mode, file.get(), Callbacks::read, Callbacks::write,
                                      Callbacks::seek, Callbacks::close, Callbacks::size, nullptr,
                                      nullptr, options.get()));
  if (!file->tiff_ || !file->io_) {
    return file->explain(Code::invalid_field_value, std::nullopt, "the first directory is damaged");
  }
  file->forget();
  return file;
}

Result<std::unique_ptr<File>> File::open(const Source& source, std::uint64_t memory_limit) {
  auto file = std::make_unique<File>();
  file->source_ = &source;
  return start(std::move(file), "rm", memory_limit);
}

Result<std::unique_ptr<File>> File::create(Sink& sink, std::endian endian, bool big_tiff) {
  auto file = std::make_unique<File>();
  file->sink_ = &sink;
  const std::string mode =
      fmt::format("w{}{}", endian == std::endian::big ? 'b' : 'l', big_tiff ? "8" : "");
  return start(std::move(file), mode.c_str(), 0);
}

void File::forget() {
  io_ = {};
  complaint_.clear();
}

Failure File::explain(Code code, std::optional<std::uint64_t> offset, std::string_view what) {
  Failure failure =
      io_ ? fail_at(offset, code, "{}{}{}", what, complaint_.empty() ? "" : ": ", complaint_)
          : Failure(io_.error());
  if (io_ && complaint_.starts_with("Memory allocation of")) {
    failure = fail_at(offset, Code::limit_exceeded, "libtiff needs more than --memory allows: {}",
                      complaint_);
  }
  forget();
  return failure;
}

std::pair<const void*, std::size_t> File::untyped_array(std::uint32_t tag,
                                                        TIFFDataType type) const {
  const TIFFField* known = TIFFFindField(get(), tag, TIFF_ANY);
  if (known == nullptr || TIFFFieldDataType(known) != type) return {};
  const void* data = nullptr;
  if (TIFFFieldPassCount(known) == 0) {
    const bool found =
        type == TIFF_ASCII && TIFFGetField(get(), tag, &data) == 1 && data != nullptr;
    return {data, found ? std::strlen(static_cast<const char*>(data)) : 0};
  }
  // In a program that also uses GDAL, these tags are registered with a narrower count.
  const auto counted = [&](auto count) {
    return TIFFGetField(get(), tag, &count, &data) == 1
               ? std::pair<const void*, std::size_t>(data, count)
               : std::pair<const void*, std::size_t>();
  };
  return TIFFFieldReadCount(known) == TIFF_VARIABLE2 ? counted(std::uint32_t{})
                                                     : counted(std::uint16_t{});
}

std::string File::text(std::uint32_t tag) const {
  const std::span<const char> characters = array<char>(tag, TIFF_ASCII);
  return {characters.begin(), std::ranges::find(characters, '\0')};
}

void File::set_untyped_array(std::uint32_t tag, TIFFDataType type, const void* values,
                             std::size_t count) {
  const bool counted = type != TIFF_ASCII;
  if (TIFFFindField(get(), tag, TIFF_ANY) == nullptr) {
    static std::string name = "private";
    const short length = counted ? TIFF_VARIABLE2 : TIFF_VARIABLE;
    const TIFFFieldInfo info{
        tag,        length, length, type, FIELD_CUSTOM, 1, static_cast<unsigned char>(counted),
        name.data()};
    TIFFMergeFieldInfo(get(), &info, 1);
  }
  if (counted) {
    TIFFSetField(get(), tag, static_cast<std::uint32_t>(count), values);
  } else {
    TIFFSetField(get(), tag, values);
  }
}

Status File::place_blocks(std::span<const std::uint64_t> offsets,
                          std::span<const std::uint64_t> lengths) {
  // libtiff has no setter for these tables, but hands out its own.
  std::uint64_t* own_offsets = nullptr;
  std::uint64_t* own_lengths = nullptr;
  const int is_tiled = TIFFIsTiled(get());
  if (TIFFWriteCheck(get(), is_tiled, "place_blocks") != 1 ||
      (is_tiled != 0 ? TIFFNumberOfTiles(get()) : TIFFNumberOfStrips(get())) != offsets.size() ||
      TIFFGetField(get(), TIFFTAG_TILEOFFSETS, &own_offsets) != 1 ||
      TIFFGetField(get(), TIFFTAG_TILEBYTECOUNTS, &own_lengths) != 1) {
    return explain(Code::not_representable, std::nullopt, "the TIFF cannot be written");
  }
  std::ranges::copy(offsets, own_offsets);
  std::ranges::copy(lengths, own_lengths);
  return {};
}

Status File::end_image() {
  writes_directory_ = true;
  const bool is_written = TIFFWriteDirectory(get()) == 1 && !complained();
  writes_directory_ = false;
  if (is_written) return {};
  return explain(Code::not_representable, std::nullopt, "the TIFF cannot be written");
}

void File::set_text(std::uint32_t tag, const std::string& text) {
  if (!text.empty()) set_untyped_array(tag, TIFF_ASCII, text.c_str(), text.size());
}

}  // namespace talus::tiff
