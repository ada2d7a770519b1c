// The reports of `talus bench`, which show the "codecs" of its summary.
#pragma once

#include "report/kinds.h"

namespace talus {

/// The three choices, on one screen.
std::unique_ptr<Report> make_codec_answer(const ReportTarget& target);
std::unique_ptr<Report> make_codec_table(const ReportTarget& target);
std::unique_ptr<Report> make_codec_csv(const ReportTarget& target);
std::unique_ptr<Report> make_codec_page(const ReportTarget& target);

inline constexpr std::array kCodecReportKinds{
    ReportKind{".csv", make_codec_csv},
    ReportKind{".html", make_codec_page},
    ReportKind{".jsonl", make_json_lines},
};

}  // namespace talus
