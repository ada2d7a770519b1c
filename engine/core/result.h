// Errors as values.
#pragma once

#include <fmt/format.h>
#include <tl/expected.hpp>

#include <bitset>
#include <cstdint>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "talus/finding.h"

namespace talus {

/// The options that apply to some files only. A run says so if one applied to none.
enum class Flag : std::uint8_t {
  input_size,
  input_dtype,
  input_endian,
  input_encoding,
  input_nodata,
  input_crs,
  input_vertical,
  input_unit,
  input_spacing,
  input_range,
  input_variable,
  spacing,
  level,
  tile_id,
  mesh_kind,
  fill,
  clamp,
};

using FlagSet = std::bitset<static_cast<std::size_t>(Flag::clamp) + 1>;

/// What the engine should do about an error.
enum class Reaction : std::uint8_t {
  fail,         ///< report the file as failed, and go on
  skip,         ///< the file may be sound, but the job does not apply to it
  retry_alone,  ///< other files hold the memory that this one needs
  abandon,      ///< the run is stopping: say nothing of the file
  stop_run,     ///< no other file would fare better, as on a full disk
};

/// What a store has said of a file that it did not give.
enum class Absence : std::uint8_t {
  unknown,
  certain,
  possible,  ///< a server that may not be listed refuses what it lacks
  archived,  ///< it is there, but must be restored before it can be read
};

struct Error {
  Code code;
  std::optional<std::uint64_t> offset;
  std::string message;
  Reaction reaction = Reaction::fail;
  Absence absence = Absence::unknown;
};

inline Finding to_finding(Error error, Severity severity = Severity::error) {
  return {severity, error.code, error.offset, std::move(error.message)};
}

template <class T>
using Result = tl::expected<T, Error>;
using Status = Result<void>;
using Failure = tl::unexpected<Error>;

template <class... Args>
[[nodiscard]] Failure fail_at(std::optional<std::uint64_t> offset, Code code,
                              fmt::format_string<Args...> message, Args&&... args) {
  return Failure(Error{code, offset, fmt::format(message, std::forward<Args>(args)...)});
}

template <class... Args>
[[nodiscard]] Failure fail(Code code, fmt::format_string<Args...> message, Args&&... args) {
  return fail_at(std::nullopt, code, message, std::forward<Args>(args)...);
}

[[nodiscard]] inline Failure with_reaction(Reaction reaction, Failure failure) {
  failure.value().reaction = reaction;
  return failure;
}

/// The file is skipped, or fails if the user named it.
template <class... Args>
[[nodiscard]] Failure inapplicable(Code code, fmt::format_string<Args...> message, Args&&... args) {
  return with_reaction(Reaction::skip, fail(code, message, std::forward<Args>(args)...));
}

/// A setting that cannot work, whatever the file.
template <class... Args>
[[nodiscard]] Failure bad_usage(fmt::format_string<Args...> message, Args&&... args) {
  return fail(Code::invalid_field_value, message, std::forward<Args>(args)...);
}

/// An error in another file, such as a sidecar, as a fault of the file that needs it.
[[nodiscard]] inline Failure about(std::string_view other_file, Error error) {
  error.offset.reset();
  error.message = fmt::format("{}: {}", other_file, error.message);
  if (error.reaction == Reaction::skip) error.reaction = Reaction::fail;
  return Failure(std::move(error));
}

/// The findings about one file, and the flags that made a difference to it.
class Findings : public std::vector<Finding> {
 public:
  void heed(Flag flag) { heeded.set(static_cast<std::size_t>(flag)); }
  void disregard(Flag flag) { heeded.reset(static_cast<std::size_t>(flag)); }

  void warn(Failure failure) {
    push_back(to_finding(std::move(failure.value()), Severity::warning));
  }
  void add_error(Error error) { push_back(to_finding(std::move(error))); }

  FlagSet heeded;
};

template <class T>
T take_value(Result<T>& result) {
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

}  // namespace talus

/// The value of a Result, or else returns its error from the enclosing function. Within the braces
/// of an aggregate, that would leak the members that are already made.
#define TRY(...)                                         \
  __extension__({                                        \
    auto tried = (__VA_ARGS__);                          \
    if (!tried) [[unlikely]]                             \
      return ::talus::Failure(std::move(tried.error())); \
    ::talus::take_value(tried);                          \
  })
