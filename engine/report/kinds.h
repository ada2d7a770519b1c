// The kinds of report that --report writes. A new kind is one file and one line here.
#pragma once

#include "report/report.h"

namespace talus {

std::unique_ptr<Report> make_json_lines(const ReportTarget& target);
std::unique_ptr<Report> make_junit(const ReportTarget& target);
std::unique_ptr<Report> make_prometheus(const ReportTarget& target);
std::unique_ptr<Report> make_problems_page(const ReportTarget& target);
std::unique_ptr<Report> make_checksum_list(const ReportTarget& target);

inline constexpr std::string_view kChecksumListExtension = ".sha256";

inline constexpr std::array kReportKinds{
    ReportKind{".jsonl", make_json_lines},
    ReportKind{".xml", make_junit},
    ReportKind{".prom", make_prometheus},
    ReportKind{".html", make_problems_page},
    ReportKind{kChecksumListExtension, make_checksum_list},
};

}  // namespace talus
