#include "report/record_json.h"

#include <cmath>

#include "core/bytes.h"
#include "core/json_writer.h"
#include "core/text.h"
#include "report/report.h"

namespace talus {
namespace {

std::string to_hex(std::string_view bytes) {
  std::string hex;
  for (const char byte : bytes) hex += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  return hex;
}

std::string from_hex(std::string_view hex) {
  std::string bytes;
  for (; hex.size() >= 2; hex.remove_prefix(2)) {
    unsigned char byte = 0;
    std::from_chars(hex.begin(), hex.substr(0, 2).end(), byte, 16);
    bytes += static_cast<char>(byte);
  }
  return bytes;
}

void append_text(std::string& out, std::string_view name, std::string_view text) {
  if (text.empty()) return;
  out.append(",\"").append(name).append("\":");
  append_json_string(out, text);
}

Value finding_value(const Finding& finding) {
  Fields fields{{"severity", name_of(finding.severity)}, {"code", name_of(finding.code)}};
  if (finding.offset) fields.push_back({"offset", *finding.offset});
  fields.push_back({"message", finding.message});
  return fields;
}

std::optional<std::uint64_t> count_in(const Value& value) {
  const auto* number = value.get<std::int64_t>();
  return number != nullptr && *number >= 0 ? std::optional<std::uint64_t>(*number) : std::nullopt;
}

std::string name_in(const Value& record, const std::string& field) {
  const std::string_view hex = record[field + "_hex"].text();
  return hex.empty() ? std::string(record[field].text()) : from_hex(hex);
}

Fields fields_among(const Value& object, std::initializer_list<std::string_view> names) {
  Fields fields;
  for (const std::string_view name : names) {
    if (!object[name].is_null()) fields.push_back({std::string(name), object[name]});
  }
  return fields;
}

Result<Finding> parse_finding(const Value& value) {
  const auto severity = from_name<Severity>(kSeverityNames, value["severity"].text());
  const auto code = from_name<Code>(kCodeNames, value["code"].text());
  if (!severity || !code) {
    return fail(Code::invalid_field_value, "unknown finding {}", to_json(value));
  }
  return Finding{*severity, *code, count_in(value["offset"]), std::string(value["message"].text())};
}

}  // namespace

// By hand rather than through a Value: a sweep writes a million of these.
void append_record(std::string& out, const Record& record) {
  out += "{\"path\":";
  append_json_string(out, record.path);
  if (!is_utf8(record.path)) append_text(out, "path_hex", to_hex(record.path));
  append_text(out, "status", name_of(record.verdict()));
  append_text(out, "format", record.format);
  append_text(out, "dialect", record.dialect);
  out.append(",\"bytes\":").append(std::to_string(record.bytes)).append(",\"findings\":[");
  for (const Finding& finding : record.findings) {
    if (&finding != record.findings.data()) out += ',';
    append_json(out, finding_value(finding));
  }
  out += ']';
  if (record.verdict() == Verdict::skipped) append_text(out, "reason", record.skip_reason);
  append_text(out, "output", record.output);
  if (!is_utf8(record.output)) append_text(out, "output_hex", to_hex(record.output));
  append_text(out, "other", record.other);
  if (!is_utf8(record.other)) append_text(out, "other_hex", to_hex(record.other));
  if (!record.difference.empty()) append_json(out.append(",\"difference\":"), record.difference);
  if (record.change) append_text(out, "change", kChangeNames[static_cast<int>(*record.change)]);
  append_text(out, "from", record.from);
  if (!is_utf8(record.from)) append_text(out, "from_hex", to_hex(record.from));
  append_text(out, "lost_folder", record.lost_folder);
  append_text(out, "remedy", record.remedy);
  append_text(out, "kept", record.kept);
  if (!is_utf8(record.kept)) append_text(out, "kept_hex", to_hex(record.kept));
  append_text(out, "last_good", last_good_of(record));
  append_text(out, "sha256", record.sha256);
  for (const Field& field : record.details) {
    out.append(",\"").append(field.name).append("\":");
    append_json(out, field.value);
  }
  out += '}';
}

Value summary_value(const Summary& summary) {
  Fields fields{{"schema", kReportSchema}, {"files", summary.files()}};
  for (std::size_t i = 0; i < kVerdictNames.size(); ++i) {
    fields.push_back({std::string(kVerdictNames[i]), summary.by_verdict[i]});
  }
  fields.insert(fields.end(), {{"bytes", summary.bytes},
                               {"bytes_read", summary.bytes_read},
                               {"seconds", std::round(summary.seconds * 1e6) / 1e6},
                               {"command", summary.command},
                               {"complete", summary.complete()},
                               {"passed", summary.passed()}});
  if (const auto share = summary.hash_only_share()) {
    fields.push_back({"hash_only", Fields{{"bytes", summary.unchecked_bytes},
                                          {"percent", std::round(*share * 1e4) / 100}}});
  }
  if (!summary.host.empty()) fields.push_back({"host", summary.host});
  if (summary.started) fields.push_back({"started", format_time(*summary.started)});
  if (summary.strict) fields.push_back({"strict", true});
  if (summary.interrupted) fields.push_back({"interrupted", true});
  if (!summary.error.empty()) fields.push_back({"error", summary.error});
  if (summary.shard) {
    fields.push_back(
        {"shard", Fields{{"index", summary.shard->index}, {"count", summary.shard->count}}});
  }
  if (!summary.scope.empty())
    fields.push_back({"scope", List(summary.scope.begin(), summary.scope.end())});
  if (summary.has_changes()) {
    Fields changes;
    for (std::size_t i = 0; i < kChangeNames.size(); ++i) {
      if (i > static_cast<std::size_t>(Change::missing) && summary.by_change[i] == 0) continue;
      changes.push_back({std::string(kChangeNames[i]), summary.by_change[i]});
    }
    fields.push_back({"changes", std::move(changes)});
  }
  if (!summary.notes.empty()) {
    fields.push_back({"notes", List(summary.notes.begin(), summary.notes.end())});
  }
  fields.insert(fields.end(), summary.details.begin(), summary.details.end());
  return fields;
}

Result<Record> parse_record(const Value& value) {
  const auto verdict = from_name<Verdict>(kVerdictNames, value["status"].text());
  const auto* findings = value["findings"].get<List>();
  if (value["path"].text().empty() || !verdict || findings == nullptr) {
    return fail(Code::missing_required_field, "a record needs a path, a status and findings");
  }
  Record record{
      .path = name_in(value, "path"),
      .format = std::string(value["format"].text()),
      .dialect = std::string(value["dialect"].text()),
      .bytes = count_in(value["bytes"]).value_or(0),
      .skip_reason = std::string(value["reason"].text()),
      .output = name_in(value, "output"),
      .change = from_name<Change>(kChangeNames, value["change"].text()),
      .details = fields_among(value, {"header", "stats"}),
      .other = name_in(value, "other"),
      .difference = fields_among(value["difference"], {"samples", "max", "rmse", "bias", "voids"}),
      .is_hashed = !value["change"].is_null() || !value["sha256"].is_null(),
      .from = name_in(value, "from"),
      .lost_folder = std::string(value["lost_folder"].text()),
      .remedy = std::string(value["remedy"].text()),
      .kept = name_in(value, "kept"),
      .sha256 = std::string(value["sha256"].text()),
      .last_good = std::clamp<std::int64_t>(parse_time(value["last_good"].text()).value_or(0), 0,
                                            9'000'000'000) *
                   1'000'000'000};
  for (const Value& finding : *findings) record.findings.push_back(TRY(parse_finding(finding)));
  if (record.verdict() != verdict) {
    return fail(Code::inconsistent_field, "the status does not follow from the findings");
  }
  return record;
}

Result<Summary> parse_summary(const Value& value) {
  if (value["schema"].number() != kReportSchema) {
    return fail(Code::unsupported_version, "the report has schema {}, and this Talus reads {}",
                to_json(value["schema"]), kReportSchema);
  }
  Summary summary{.command = std::string(value["command"].text()),
                  .bytes_read = count_in(value["bytes_read"]).value_or(0),
                  .started = parse_time(value["started"].text()),
                  .seconds = value["seconds"].number().value_or(0),
                  .strict = value["strict"].is_true(),
                  .interrupted = value["interrupted"].is_true(),
                  .error = std::string(value["error"].text())};
  for (std::size_t i = 0; i < kVerdictNames.size(); ++i) {
    summary.by_verdict[i] = count_in(value[kVerdictNames[i]]).value_or(0);
  }
  if (const Value& shard = value["shard"]; !shard.is_null()) {
    const std::uint64_t index = count_in(shard["index"]).value_or(kTooLarge);
    const std::uint64_t count = count_in(shard["count"]).value_or(0);
    if (index >= count || count > UINT32_MAX) {
      return fail(Code::invalid_field_value, "there is no shard {}", to_json(shard));
    }
    summary.shard = Shard{static_cast<std::uint32_t>(index), static_cast<std::uint32_t>(count)};
  }
  for (const Value& part : value["scope"].items()) summary.scope.emplace_back(part.text());
  for (const Value& note : value["notes"].items()) summary.notes.emplace_back(note.text());
  return summary;
}

}  // namespace talus
