// ESRI ASCII grids: a header of keys, then the numbers, north row first.

#include <atomic>
#include <numeric>

#include "formats/georeferencing/esri_keys.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/number_text.h"
#include "kernels/dtype.h"

namespace talus::asc {
namespace {

class WordIndex {
 public:
  /// Of the text from `start` on, which follows a space.
  static Result<WordIndex> of(const PlainText& text, std::uint64_t start, Allowance& memory);

  [[nodiscard]] std::uint64_t words() const { return before_.back(); }
  [[nodiscard]] bool has_only_integers() const { return has_only_integers_; }

  /// Parses words from the `first`th on.
  template <class T>
  Status parse(std::uint64_t first, std::span<T> out) const;

 private:
  WordIndex(const PlainText& text, std::uint64_t start) : text_(&text), start_(start) {}

  const PlainText* text_;
  std::uint64_t start_;
  std::vector<std::uint64_t>
      before_;  // the words that begin before each stretch, and before the end
  bool has_only_integers_ = true;
};

class TextRaster final : public Raster {
 public:
  /// The index has a word for each sample.
  TextRaster(RasterInfo info, WordIndex index)
      : Raster(std::move(info)), index_(std::move(index)), is_read_(this->info().height) {}

  Result<Rows> read(const Window& window, Buffer& scratch) override;

  /// Parses the rows that nobody has read.
  Status read_rest(bool in_order);

 private:
  WordIndex index_;
  std::vector<std::atomic<bool>> is_read_;
};

constexpr std::uint64_t kStretch = 4 * kKiB;
constexpr std::uint64_t kStretchesInBlock = kBlockSize / kStretch;
constexpr std::uint64_t kLongestNumber = 512;

constexpr bool is_space(char c) { return static_cast<unsigned char>(c) <= ' '; }

struct Count {
  std::uint16_t words = 0;
  bool has_only_integers = true;
};

/// Of all but the first character. Without branches, so that the compiler vectorizes it.
Count count_words(std::string_view text) {
  std::uint16_t words = 0;
  std::uint8_t others = 0;
  for (std::size_t i = 1; i < text.size(); ++i) {
    const auto c = static_cast<unsigned char>(text[i]);
    words += static_cast<std::uint16_t>(static_cast<int>(is_space(text[i - 1])) &
                                        static_cast<int>(c > ' '));
    others |= static_cast<std::uint8_t>(c > '9') | static_cast<std::uint8_t>(c == '.') |
              static_cast<std::uint8_t>(c == ',');
  }
  return {words, others == 0};
}

/// Stops at a control character that no editor writes.
void skip_spaces(std::string_view& text) {
  constexpr char kDosEnd = 0x1A;
  while (!text.empty() &&
         (text[0] == ' ' || (text[0] >= '\t' && text[0] <= '\r') || text[0] == kDosEnd))
    text.remove_prefix(1);
}

std::string_view first_word(std::string_view text) {
  return {text.begin(),
          std::ranges::find_if(text.substr(std::min<std::size_t>(1, text.size())), is_space)};
}

Result<WordIndex> WordIndex::of(const PlainText& text, std::uint64_t start, Allowance& memory) {
  WordIndex index(text, start);
  const std::uint64_t stretches = divide_up(text.size() - start, kStretch);
  TRY(memory.reserve(stretches * sizeof(std::uint64_t), "the index of the text"));
  index.before_.resize(stretches + 1);
  std::atomic<bool> has_only_integers = true;
  const Step count_block = [&](std::size_t block) -> Status {
    const std::uint64_t from = start + block * kBlockSize - 1;
    Buffer room;
    std::string_view rest =
        as_text(TRY(text.view(from, std::min(kBlockSize + 1, text.size() - from), room)));
    for (std::size_t stretch = block * kStretchesInBlock; rest.size() > 1; ++stretch) {
      const Count count = count_words(rest.substr(0, kStretch + 1));
      index.before_[stretch + 1] = count.words;
      if (!count.has_only_integers && has_only_integers) has_only_integers = false;
      rest.remove_prefix(std::min(kStretch, rest.size()));
    }
    return {};
  };
  TRY(for_each_index(divide_up(stretches, kStretchesInBlock), count_block,
                     text.prefers_order() ? 1 : thread_count()));
  std::partial_sum(index.before_.begin(), index.before_.end(), index.before_.begin());
  index.has_only_integers_ = has_only_integers;
  return index;
}

template <class T>
Status WordIndex::parse(std::uint64_t first, std::span<T> out) const {
  while (!out.empty()) {
    // A block at a time, since words may lie any distance apart.
    const std::size_t stretch = std::ranges::upper_bound(before_, first) - before_.begin() - 1;
    const std::size_t beyond = std::min<std::size_t>(
        std::ranges::lower_bound(before_, first + out.size()) - before_.begin(),
        stretch + kStretchesInBlock);
    const std::uint64_t from = start_ + stretch * kStretch - 1;
    const std::uint64_t to = std::min(start_ + beyond * kStretch + kLongestNumber, text_->size());
    Buffer room;
    std::string_view rest = as_text(TRY(text_->view(from, to - from, room)));
    if (!is_space(rest[0])) rest.remove_prefix(first_word(rest).size());
    for (std::uint64_t word = before_[stretch]; word < first; ++word) {
      rest = {std::ranges::find_if_not(rest, is_space), rest.end()};
      rest.remove_prefix(first_word(rest).size());
    }
    const std::size_t count = std::min<std::uint64_t>(out.size(), before_[beyond] - first);
    for (T& sample : out.first(count)) {
      skip_spaces(rest);
      const std::string_view word = rest;
      const auto number = take_number(rest);
      if (!number || (rest.empty() ? to < text_->size() : !is_space(rest[0]))) [[unlikely]] {
        return fail_at(text_->in_file(to - word.size()), Code::invalid_field_value,
                       R"(expected a number, found "{}")",
                       printable(first_word(word).substr(0, 40)));
      }
      sample = TRY(narrowed<T>(*number));
    }
    first += count;
    out = out.subspan(count);
  }
  return {};
}

Result<Rows> TextRaster::read(const Window& window, Buffer& scratch) {
  const RowRange rows = window.rows;
  const MutableBytes out = scratch.reset(rows.count * info().row_bytes());
  const std::uint64_t first = std::uint64_t{rows.first} * info().width;
  const DType dtype = info().coding.dtype;
  TRY(dtype == DType::int32     ? index_.parse(first, as_span_of<std::int32_t>(out))
      : dtype == DType::float32 ? index_.parse(first, as_span_of<float>(out))
                                : index_.parse(first, as_span_of<double>(out)));
  for (std::uint32_t row = rows.first; row < rows.end(); ++row)
    is_read_[row].store(true, std::memory_order_relaxed);
  return Rows(out, info().row_bytes())
      .window(window.with_rows({0, rows.count}), info().pixel_bytes());
}

Status TextRaster::read_rest(bool in_order) {
  if (std::ranges::all_of(is_read_, std::identity())) return {};
  constexpr std::uint64_t kWordsInBlock = kBlockSize / sizeof(double);
  const Step parse_block = [&](std::size_t block) {
    const std::uint64_t first = block * kWordsInBlock;
    const Buffer values(std::min(kWordsInBlock, index_.words() - first) * sizeof(double));
    return index_.parse(first, as_span_of<double>(values.bytes()));
  };
  return for_each_index(divide_up(index_.words(), kWordsInBlock), parse_block,
                        in_order ? 1 : thread_count());
}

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
