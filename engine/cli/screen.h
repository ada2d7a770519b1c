// Standard output, kept clear of the progress bar on standard error.
#pragma once

#include "talus/talus.h"

namespace talus {

class Screen {
 public:
  /// Prints here, and draws progress if someone is looking. It must not outlive the screen.
  Reporter reporter();

  /// Writes at once, so that a reader of the pipe sees each batch as it is done.
  std::error_code print(std::string_view text);
  void erase_bar();
  [[nodiscard]] bool lost_its_reader() const { return lost_its_reader_; }

 private:
  void draw(const RunProgress& progress);

  bool shows_bar_ = false;
  bool lost_its_reader_ = false;
};

/// Prints "talus: ..." on standard error.
void complain(std::string_view message);

}  // namespace talus
