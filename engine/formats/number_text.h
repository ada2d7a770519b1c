// What the formats share that spell their samples out as text.
#pragma once

#include <cmath>
#include "core/source.h"
#include "core/text.h"
#include "formats/format.h"

namespace talus {

/// A text file with one byte for each character and no byte-order mark, however it was saved.
/// Letters beyond ASCII are not kept.
class PlainText final : public Source {
 public:
  explicit PlainText(const Source& file);

  /// Where a character lies in the file.
  [[nodiscard]] std::uint64_t in_file(std::uint64_t offset) const {
    return start_.mark_length + offset * (start_.is_utf16 ? 2 : 1);
  }
  [[nodiscard]] bool prefers_order() const override { return file_.prefers_order(); }

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override;

  const Source& file_;
  TextStart start_;
  Buffer head_;
};

/// Takes a number off the front of `text`, if one is there. It may have a plus sign, and a comma
/// for its point if `allows_comma`. "null" is NaN.
std::optional<double> take_number(std::string_view& text, bool allows_comma = true);

/// float32, or float64 if --input-dtype asks for it.
DType float_type_for(const Input& input);

/// Fails if the type has no number near `value`.
template <class T>
Result<T> narrowed(double value) {
  // The largest float32 may have been rounded up in print.
  constexpr double kLargest = std::is_same_v<T, float> ? 3.40301e38 : std::numeric_limits<T>::max();
  constexpr auto kMost = static_cast<double>(std::numeric_limits<T>::max());
  constexpr auto kLeast = static_cast<double>(std::numeric_limits<T>::lowest());
  if (value >= kLeast && value <= kMost) [[likely]]
    return static_cast<T>(value);
  if (std::is_floating_point_v<T> && !std::isfinite(value)) return static_cast<T>(value);
  if (std::abs(value) <= kLargest) return static_cast<T>(std::clamp(value, kLeast, kMost));
  return fail(Code::value_out_of_range, "the value {} needs --input-dtype float64", value);
}

/// Whether the last character ends a number, and no line.
Result<bool> ends_abruptly(const PlainText& text);

/// Text has no end marker, so a cut within the last number leaves only this trace: no line end
/// follows it, and it is shorter than the one `stride` numbers before.
Status warn_of_short_ending(const PlainText& text, std::size_t stride, Findings& findings);

}  // namespace talus
