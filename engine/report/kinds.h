// The kinds of report that --report writes. A new kind is one file and one line here.
#pragma once

#include "report/report.h"

namespace talus {

std::unique_ptr<Report> make_json_lines(const ReportSetup& setup);
std::unique_ptr<Report> make_junit(const ReportSetup& setup);
std::unique_ptr<Report> make_prometheus(const ReportSetup& setup);
std::unique_ptr<Report> make_problems_page(const ReportSetup& setup);
std::unique_ptr<Report> make_checksum_list(const ReportSetup& setup);

inline constexpr std::string_view kChecksumListExtension = ".sha256";

inline constexpr std::array kReportKinds{
    ReportKind{".jsonl", make_json_lines},
    ReportKind{".xml", make_junit},
    ReportKind{".prom", make_prometheus},
    ReportKind{".html", make_problems_page},
    ReportKind{kChecksumListExtension, make_checksum_list},
};

std::unique_ptr<Report> make_footprints(const ReportSetup& setup);

inline constexpr std::string_view kFootprintsExtension = ".geojson";

inline constexpr std::array kHeaderReportKinds{
    kReportKinds[0], kReportKinds[1], kReportKinds[2],
    kReportKinds[3], kReportKinds[4], ReportKind{kFootprintsExtension, make_footprints}};

// The reports of `talus bench`, which show the "codecs" of its summary.

/// The three choices, on one screen.
std::unique_ptr<Report> make_codec_answer(const ReportSetup& setup);
std::unique_ptr<Report> make_codec_table(const ReportSetup& setup);
std::unique_ptr<Report> make_codec_csv(const ReportSetup& setup);
std::unique_ptr<Report> make_codec_page(const ReportSetup& setup);
/// The flags of one of those, or its codec and what that was given.
std::string name_of_trial(const Value& trial);

inline constexpr std::array kCodecReportKinds{
    ReportKind{".csv", make_codec_csv},
    ReportKind{".html", make_codec_page},
    ReportKind{".jsonl", make_json_lines},
};

// What people see: a line for each problem, and a short summary.

enum class Verbosity : std::uint8_t { quiet, normal, verbose };

struct TerminalStyle {
  Verbosity verbosity = Verbosity::normal;
  bool colour = false;
  std::string output;  ///< that the run is to write, if any
};

std::unique_ptr<Report> make_terminal(Sink& sink, TerminalStyle style);

}  // namespace talus
