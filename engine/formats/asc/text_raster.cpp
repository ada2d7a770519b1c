#include "formats/asc/text_raster.h"

#include <numeric>

#include "raster/row_blocks.h"

namespace talus::asc {
namespace {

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

}  // namespace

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
  TRY((text.prefers_order() ? in_turn : for_each_index)(divide_up(stretches, kStretchesInBlock),
                                                        count_block));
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
  return (in_order ? in_turn : for_each_index)(divide_up(index_.words(), kWordsInBlock),
                                               parse_block);
}

}  // namespace talus::asc
