// What people see: a line for each problem, and a short summary.
#pragma once

#include "report/report.h"

namespace talus {

enum class Verbosity : std::uint8_t { quiet, normal, verbose };

struct TerminalStyle {
  Verbosity verbosity = Verbosity::normal;
  bool colour = false;
  std::string output;  ///< that the run is to write, if any
};

std::unique_ptr<Report> make_terminal(Sink& sink, TerminalStyle style);

}  // namespace talus
