#include "formats/asc/asc.h"
#include "formats/asc/text_raster.h"
#include "formats/georeferencing/esri_keys.h"
#include "formats/georeferencing/raster_document.h"
#include "kernels/dtype.h"

namespace talus::asc {
namespace {

struct Header {
  EsriKeys keys;
  std::uint64_t length = 0;  ///< up to the first sample. 0 if the head has none.
};

std::string_view head_of(const PlainText& text) {
  return as_text(text.head()).substr(0, Source::kHeadSize);
}

Header read_header(const PlainText& text) {
  Header header;
  const std::string_view head = head_of(text);
  const auto words = words_of(head);
  for (std::size_t i = 0; i < words.size(); i += 2) {
    std::string_view rest = words[i];
    if (std::isalpha(static_cast<unsigned char>(rest[0])) == 0 ||
        (take_number(rest) && rest.empty())) {
      header.length = words[i].begin() - head.begin();
      break;
    }
    if (i + 1 < words.size()) header.keys.add(words[i], words[i + 1]);
  }
  return header;
}

class AscDocument final : public RasterDocument {
 public:
  explicit AscDocument(const Input& input) : RasterDocument(input, {}), text_(input.source) {}

  Status read_keys() {
    const auto [keys, length] = read_header(text_);
    if (length == 0)
      return fail_at(input().source.size(), Code::truncated, "no number follows the header");
    start_ = length;
    info_.width = TRY(keys.count("ncols", 1));
    info_.height = TRY(keys.count("nrows", 1));
    info_.geotransform = TRY(keys.geotransform(info_.height));
    info_.coding.nodata = TRY(keys.nodata());
    has_integer_nodata_ = keys.word("nodata_value").find_first_of(".,") == std::string_view::npos &&
                          holds(DType::int32, info_.coding.nodata.value_or(0));
    return {};
  }

  Result<Fields> describe() override { return describe_with(); }

 private:
  /// As in GDAL, integers are int32, and the rest float32 unless the nodata value lies beyond it.
  [[nodiscard]] DType dtype_for(const WordIndex& index) const {
    if (float_type_for(input()) == DType::float64 ||
        !narrowed<float>(info_.coding.nodata.value_or(0)))
      return DType::float64;
    return index.has_only_integers() && has_integer_nodata_ ? DType::int32 : DType::float32;
  }

  Result<TextRaster*> indexed() {
    if (raster_) return &*raster_;
    WordIndex index = TRY(WordIndex::of(text_, start_, input().memory));
    const std::uint64_t due = std::uint64_t{info_.width} * info_.height;
    if (index.words() != due) {
      // Where something else than a number is to blame, that is the better news.
      const Buffer sample(std::min<std::uint64_t>(index.words(), 64) * sizeof(double));
      TRY(index.parse(0, as_span_of<double>(sample.bytes())));
      return fail_at(input().source.size(),
                     index.words() < due ? Code::truncated : Code::invalid_payload_length,
                     "{} x {} samples are {} numbers, but the file has {}", info_.width,
                     info_.height, due, index.words());
    }
    TRY(input().memory.reserve(info_.height, "the index of the text"));
    info_.coding.dtype = dtype_for(index);
    return &raster_.emplace(info_, std::move(index));
  }

  Result<StoredRaster> stored() override {
    if (input().wants_header_only) return StoredRaster(stand_in_.emplace(info_, Bytes()));
    return StoredRaster(*TRY(indexed()));
  }

  Status check_samples() override {
    TRY(TRY(indexed())->read_rest(text_.prefers_order()));
    return warn_of_short_ending(text_, 1, input().findings);
  }

  PlainText text_;
  std::uint64_t start_ = 0;
  RasterInfo info_;
  bool has_integer_nodata_ = true;
  std::optional<TextRaster> raster_;
  std::optional<MemoryRaster> stand_in_;
};

bool probe(const Input& input) {
  const PlainText text(input.source);
  const std::string start = to_lower(trim(head_of(text).substr(0, 64)).substr(0, 9));
  if (std::ranges::none_of(std::array{"ncols", "nrows", "xllc", "yllc", "cellsize", "nodata_v"},
                           [&](const char* key) { return start.starts_with(key); })) {
    return false;
  }
  if (ends_with_any_case(input.name, ".asc")) return true;
  // Under another name it may as well be the header of a binary grid.
  const Header header = read_header(text);
  return header.length != 0 && header.keys.has("ncols") && header.keys.has("nrows") &&
         !ends_with_any_case(input.name, ".hdr");
}

}  // namespace

Format format() {
  return {.name = "asc",
          .description = "ESRI ASCII grid",
          .shared_extensions = {".asc"},
          .probe = probe,
          .open = [](const Input& input) -> Opened {
            auto document = std::make_unique<AscDocument>(input);
            TRY(document->read_keys());
            return document;
          },
          .tells_type_late = true};
}

}  // namespace talus::asc
