// The horizontal predictor subtracts from each sample the one a pixel to its left, as an integer.
// The floating-point one first regroups the row into planes, from all the samples' top bytes down
// to their lowest, and then does the same to those bytes.

#include "formats/tiff/predictor.h"

#include <algorithm>

#include "talus/kernels.h"

namespace talus::tiff {
namespace {

template <class Visitor>
void visit_word(DType dtype, const Visitor& visitor) {
  switch (size_of(dtype)) {
    case 1: return visitor(std::uint8_t{});
    case 2: return visitor(std::uint16_t{});
    case 4: return visitor(std::uint32_t{});
    default: return visitor(std::uint64_t{});
  }
}

template <class Word>
void subtract_left(MutableBytes row, std::size_t bands, MutableBytes differences) {
  const auto in = as_span_of<Word>(row);
  const auto out = as_span_of<Word>(differences);
  std::copy_n(in.begin(), bands, out.begin());
  for (std::size_t i = bands; i < in.size(); ++i) out[i] = static_cast<Word>(in[i] - in[i - bands]);
}

template <class Word>
void add_left(MutableBytes row, std::size_t bands) {
  const auto words = as_span_of<Word>(row);
  for (std::size_t band = 0; band < bands; ++band) {
    Word sum = 0;
    for (std::size_t i = band; i < words.size(); i += bands) {
      words[i] = sum = static_cast<Word>(sum + words[i]);
    }
  }
}

template <class Word>
void split_into_planes(MutableBytes row, MutableBytes planes) {
  const auto words = as_span_of<Word>(row);
  for (std::size_t plane = 0; plane < sizeof(Word); ++plane) {
    const std::size_t shift = 8 * (sizeof(Word) - 1 - plane);
    std::ranges::transform(words, planes.subspan(plane * words.size()).begin(),
                           [=](Word word) { return static_cast<std::byte>(word >> shift); });
  }
}

template <class Word>
void join_planes(Bytes planes, MutableBytes row) {
  const auto words = as_span_of<Word>(row);
  for (std::size_t i = 0; i < words.size(); ++i) {
    Word word = 0;
    for (std::size_t plane = 0; plane < sizeof(Word); ++plane) {
      word = static_cast<Word>(word << 8 | static_cast<Word>(planes[plane * words.size() + i]));
    }
    words[i] = word;
  }
}

void swap_if_foreign(const RowCoding& coding, MutableBytes row) {
  if (coding.endian != std::endian::native) kernels::byteswap(coding.dtype, row, row);
}

}  // namespace

void encode_row(const RowCoding& coding, MutableBytes row, MutableBytes stored) {
  visit_word(coding.dtype, [&]<class Word>(Word) {
    if (coding.predictor == Predictor::floating_point) {
      split_into_planes<Word>(row, stored);
      copy_bytes(stored, row);
      subtract_left<std::uint8_t>(row, coding.bands, stored);
    } else {
      subtract_left<Word>(row, coding.bands, stored);
      swap_if_foreign(coding, stored);
    }
  });
}

void decode_row(const RowCoding& coding, MutableBytes row, MutableBytes scratch) {
  visit_word(coding.dtype, [&]<class Word>(Word) {
    if (coding.predictor == Predictor::floating_point) {
      add_left<std::uint8_t>(row, coding.bands);
      copy_bytes(row, scratch);
      join_planes<Word>(scratch, row);
    } else {
      swap_if_foreign(coding, row);
      if (coding.predictor == Predictor::horizontal) add_left<Word>(row, coding.bands);
    }
  });
}

}  // namespace talus::tiff
