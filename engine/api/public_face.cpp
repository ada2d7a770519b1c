#include "api/public_face.h"

#include "commands/command.h"
#include "report/record_json.h"

namespace talus {
namespace {

/// From each way to type an option to its name.
std::map<std::string, std::string, std::less<>> option_names() {
  std::map<std::string, std::string, std::less<>> names;
  for (const CommandKind* kind : all_commands()) {
    const Invocation invocation(*kind);
    for (const Option& row : invocation.table.rows()) {
      for (const std::string_view typed : split(row.names, ','))
        names.emplace(typed, row.name().substr(row.name().find_first_not_of('-')));
    }
  }
  return names;
}

}  // namespace

std::string in_library_words(std::string_view message) {
  static const auto names = option_names();
  const auto start_of = [](std::string_view word) {
    return word.substr(0, word.find_first_of(",;:)"));
  };
  const std::vector<std::string_view> words =
      split(without_suffix(message, "; Ctrl-C stops the server"), ' ');
  std::string text;
  for (std::size_t index = 0; index < words.size(); ++index) {
    const bool is_command = words[index] == "talus" && index + 1 < words.size() &&
                            find_command(start_of(words[index + 1])) != nullptr;
    if (!text.empty()) text += ' ';
    const std::string_view word = words[index += is_command ? 1 : 0];
    const std::string_view start = start_of(word);
    if (const auto option = names.find(start); is_command || option != names.end()) {
      text += fmt::format("the {} `{}`{}", is_command ? "command" : "option",
                          is_command ? start : option->second, word.substr(start.size()));
    } else {
      text += word;
    }
  }
  return text;
}

FileReport file_report(Record record, bool is_for_command_line) {
  if (!is_for_command_line) {
    for (Finding& finding : record.findings) finding.message = in_library_words(finding.message);
    record.skip_reason = in_library_words(record.skip_reason);
  }
  FileReport report{record.path,  record.verdict(), record.format, record.dialect,
                    record.bytes, record.findings,  record.output};
  append_record(report.json, record);
  return report;
}

}  // namespace talus
