// Numbers in text as a raster, read in parallel and never held whole.
//
// Rows may wrap, so only counting tells where one begins. A first pass counts the words of each
// stretch of the text, which is far cheaper than parsing them. Any block of rows can then be
// parsed on its own.
#pragma once

#include <atomic>

#include "formats/number_text.h"

namespace talus::asc {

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

}  // namespace talus::asc
