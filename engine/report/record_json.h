// Records and summaries as JSON, and back. docs/commands.md describes the fields.
#pragma once

#include "core/record.h"

namespace talus {

inline constexpr int kReportSchema = 1;

void append_record(std::string& out, const Record& record);
Value summary_value(const Summary& summary);

Result<Record> parse_record(const Value& value);
Result<Summary> parse_summary(const Value& value);

}  // namespace talus
