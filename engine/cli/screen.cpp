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
double effort(Amount amount) {
  return static_cast<double>(amount.bytes + amount.files * 32 * kKiB);
}

std::string bar_text(const Progress& progress) {
  constexpr int kWidth = 20;
  const auto rate =
      static_cast<std::uint64_t>(static_cast<double>(progress.done.bytes) / progress.seconds);
  if (!progress.total || progress.done.files == 0) {
    return fmt::format("{}  {}/s", count_of(progress.done.files, "file"), format_size(rate));
  }
  const double share =
      std::min(1.0, effort(progress.done) / std::max(effort(*progress.total), 1.0));
  const auto left = static_cast<std::uint64_t>(progress.seconds * (1 - share) / share);
  return fmt::format("[{:<{}}] {:3.0f}%  {}/{} {}  {}{}:{:02} left",
                     std::string(static_cast<std::size_t>(share * kWidth), '#'), kWidth,
                     100 * share, progress.done.files, progress.total->files, progress.unit,
                     progress.done.bytes > 0 ? format_size(rate) + "/s  " : "", left / 60,
                     left % 60);
}

class ProgressBar final : public Report {
 public:
  explicit ProgressBar(Screen& screen) : screen_(screen) {}

  Status add(std::span<const Record> /*records*/) override { return {}; }
  void show(const Progress& progress) override { screen_.draw(progress); }

  Status finish(const Summary& /*summary*/) override {
    screen_.erase_bar();
    return {};
  }

 private:
  Screen& screen_;
};

}  // namespace

Status Screen::append(Bytes bytes) {
  if (bytes.empty()) return {};
  static const bool shares_the_terminal = isatty(STDOUT_FILENO) == 1;
  if (shares_the_terminal) erase_bar();
  TRY(out_.append(bytes));
  return out_.flush();
}

std::unique_ptr<Report> Screen::progress_bar() { return std::make_unique<ProgressBar>(*this); }

void Screen::draw(const Progress& progress) {
  write_error(std::string(kEraseLine) + bar_text(progress).substr(0, columns() - 1));
  shows_bar_ = true;
}

void Screen::erase_bar() {
  if (std::exchange(shows_bar_, false)) write_error(kEraseLine);
}

bool Screen::can_draw() { return is_terminal(STDERR_FILENO); }
bool Screen::can_colour() { return is_terminal(STDOUT_FILENO) && environment("NO_COLOR").empty(); }

void complain(std::string_view message) {
  write_error(fmt::format("talus: {}\n", printable(message)));
}

}  // namespace talus
