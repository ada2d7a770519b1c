#include "cli/screen.h"

#include <sys/ioctl.h>

#include "core/text.h"
#include "store/machine.h"
#include "store/posix.h"

namespace talus {
namespace {

constexpr std::string_view kEraseLine = "\r\x1B[K";

bool is_terminal(int file) { return isatty(file) == 1 && environment("TERM") != "dumb"; }

void write_error(std::string_view text) { std::ignore = write_all(STDERR_FILENO, as_bytes(text)); }

std::size_t columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

/// Opening a file takes about as long as reading this much of one.
double effort(std::uint64_t files, std::uint64_t bytes) {
  return static_cast<double>(bytes + files * 32 * kKiB);
}

std::string bar_text(const RunProgress& progress) {
  constexpr int kWidth = 20;
  const auto rate =
      static_cast<std::uint64_t>(static_cast<double>(progress.bytes) / progress.seconds);
  if (!progress.total || progress.done == 0) {
    return fmt::format("{}  {}/s", count_of(progress.done, "file"), format_size(rate));
  }
  const double share =
      std::min(1.0, effort(progress.done, progress.bytes) /
                        std::max(effort(*progress.total, progress.total_bytes), 1.0));
  const auto left = static_cast<std::uint64_t>(progress.seconds * (1 - share) / share);
  return fmt::format("[{:<{}}] {:3.0f}%  {}/{} {}  {}{}:{:02} left",
                     std::string(static_cast<std::size_t>(share * kWidth), '#'), kWidth,
                     100 * share, progress.done, *progress.total, progress.unit,
                     progress.bytes > 0 ? format_size(rate) + "/s  " : "", left / 60, left % 60);
}

}  // namespace

Reporter Screen::reporter() {
  Reporter reporter{
      .print = std::bind_front(&Screen::print, this),
      .prints_in_colour = is_terminal(STDOUT_FILENO) && environment("NO_COLOR").empty()};
  if (is_terminal(STDERR_FILENO)) reporter.on_progress = std::bind_front(&Screen::draw, this);
  return reporter;
}

std::error_code Screen::print(std::string_view text) {
  static const bool shares_the_terminal = isatty(STDOUT_FILENO) == 1;
  if (shares_the_terminal) erase_bar();
  if (write_all(STDOUT_FILENO, as_bytes(text))) return {};
  lost_its_reader_ |= errno == EPIPE;
  return {errno, std::generic_category()};
}

void Screen::draw(const RunProgress& progress) {
  write_error(std::string(kEraseLine) + bar_text(progress).substr(0, columns() - 1));
  shows_bar_ = true;
}

void Screen::erase_bar() {
  if (std::exchange(shows_bar_, false)) write_error(kEraseLine);
}

void complain(std::string_view message) {
  write_error(fmt::format("talus: {}\n", printable(message)));
}

}  // namespace talus
