// Standard output, kept clear of the progress bar on standard error.
#pragma once

#include <unistd.h>

#include "report/report.h"
#include "store/draft.h"

namespace talus {

class Screen final : public Sink {
 public:
  [[nodiscard]] std::uint64_t size() const override { return out_.size(); }

  /// Writes at once, so that a reader of the pipe sees each batch as it is done.
  Status append(Bytes bytes) override;
  Status overwrite(std::uint64_t offset, Bytes bytes) override {
    return out_.overwrite(offset, bytes);
  }

  /// A report that only shows progress. It must not outlive the screen.
  std::unique_ptr<Report> progress_bar();

  void draw(const Progress& progress);
  void erase_bar();

  [[nodiscard]] bool lost_its_reader() const { return out_.lost_its_reader(); }

  static bool can_draw();
  static bool can_colour();

 private:
  FileSink out_{STDOUT_FILENO, "standard output"};
  bool shows_bar_ = false;
};

/// Prints "talus: ..." on standard error.
void complain(std::string_view message);

}  // namespace talus
