#include "report/kinds.h"

#include <map>

#include "core/json_writer.h"
#include "core/text.h"

namespace talus {
namespace {

enum class Ink : std::uint8_t { faint = 2, red = 31, green = 32, yellow = 33, cyan = 36 };

constexpr std::uint64_t kMostRepeatedWarnings = 3;
constexpr std::uint64_t kMostEditsListed = 50;

std::string one_line(const Value& value) {
  if (const auto* text = value.get<std::string>()) return printable(*text);
  return value.is_null() ? "none" : to_json(value);
}

void append_fields(std::string& out, const Fields& fields, std::size_t indent) {
  constexpr std::size_t kValueColumn = 26;
  for (const Field& field : fields) {
    const std::string label = std::string(indent, ' ') + printable(field.name) + ':';
    if (const auto* inner = field.value.get<Fields>()) {
      out += label + '\n';
      append_fields(out, *inner, indent + 2);
    } else {
      out += fmt::format("{:<{}} {}\n", label, kValueColumn, one_line(field.value));
    }
  }
}

class Terminal final : public Report {
 public:
  Terminal(Sink& sink, TerminalStyle style) : sink_(sink), style_(std::move(style)) {}

  Status add(std::span<const Record> records) override {
    text_.clear();
    for (const Record& record : records) {
      if (!record.lost_folder.empty() && style_.verbosity != Verbosity::verbose) {
        ++lost_folders_[record.lost_folder];
        continue;
      }
      if (!record.output.empty() && !record.failed() && record.skip_reason.empty())
        written_ = written_.empty() || written_ == record.output ? record.output : style_.output;
      if (!record.details.empty()) {
        if (!record.is_one_of_many || style_.verbosity == Verbosity::verbose) describe(record);
      } else if (record.findings.empty()) {
        mention(record);
      }
      for (const Finding& finding : record.findings) complain(record, finding);
    }
    return sink_.append(as_bytes(text_));
  }

  void announce(const std::string& note) override {
    if (style_.verbosity == Verbosity::quiet) return;
    announced_.push_back(note);
    std::ignore = sink_.append(
        as_bytes(fmt::format("note: {}\n", printable(note))));  // `finish` will fail too
  }

  Status finish(const Summary& summary) override {
    text_.clear();
    for (const auto& [folder, count] : lost_folders_)
      line(Ink::red, "failed", {folder}, ": FILE_MISSING: " + explain_lost_folder(count));
    if (style_.verbosity == Verbosity::quiet || (summary.files() == 0 && !summary.complete()))
      return sink_.append(as_bytes(text_));
    for (const auto& [kind, count] : unlisted_) {
      text_ += fmt::format("and {} more: {} (-v lists them)\n", count, kind);
    }
    for (const std::string& note : summary.notes) {
      if (std::ranges::count(announced_, note) == 0)
        text_ += fmt::format("note: {}\n", printable(note));
    }
    if (!written_.empty() && !style_.output.empty())
      text_ += fmt::format("wrote {}\n", printable(written_));
    if (const double share = summary.hash_only_share().value_or(0); share >= 0.01) {
      text_ += fmt::format("only a hash {} {:.0f}% of the bytes\n",
                           summary.only_hashed > 0 ? "protects" : "could protect", 100 * share);
    }
    if (summary.has_changes()) {
      const auto [added, unchanged, modified, missing, moved, repaired] = summary.by_change;
      text_ += fmt::format("baseline: {} new, {} unchanged, {} modified, {} missing{}{}\n", added,
                           unchanged, modified, missing,
                           moved > 0 ? fmt::format(", {} moved", moved) : "",
                           repaired > 0 ? fmt::format(", {} repaired", repaired) : "");
    }
    const auto rate = static_cast<std::uint64_t>(static_cast<double>(summary.bytes) /
                                                 std::max(summary.seconds, 1e-6));
    text_ +=
        fmt::format("{}{} ({} in {:.2f} s, {}/s)\n", summary.complete() ? "" : "stopped after ",
                    paint(summary.passed() ? Ink::green : Ink::red, tally_of(summary)),
                    format_size(summary.bytes), summary.seconds, format_size(rate));
    return sink_.append(as_bytes(text_));
  }

 private:
  [[nodiscard]] std::string paint(Ink ink, std::string_view text) const {
    return style_.colour ? fmt::format("\x1B[{}m{}\x1B[0m", static_cast<int>(ink), text)
                         : std::string(text);
  }

  void line(Ink ink, std::string_view label, const Record& record, std::string_view rest) {
    text_ += fmt::format("{} {}{}\n", paint(ink, fmt::format("{:<8}", label)),
                         printable(record.path), rest);
  }

  /// Whether a line of this kind is still worth its place.
  bool lists(std::string_view kind, std::uint64_t most) {
    if (style_.verbosity != Verbosity::normal) return style_.verbosity == Verbosity::verbose;
    if (++seen_[kind] > most) ++unlisted_[kind];
    return seen_[kind] <= most;
  }

  void complain(const Record& record, const Finding& finding) {
    if (finding.severity == Severity::error) {
      line(Ink::red, "failed", record, ": " + explain(finding, record));
    } else if (!record.details.empty() || lists(name_of(finding.code), kMostRepeatedWarnings)) {
      line(Ink::yellow, "warning", record, ": " + explain(finding, record));
    }
  }

  void mention(const Record& record) {
    if (!record.remedy.empty() && record.change != Change::repaired) {
      // Each edit that is accepted is named, since it may be rot.
      if (record.change == Change::added || record.change == Change::missing
              ? lists(record.change == Change::added ? "new" : "missing", kMostEditsListed)
              : style_.verbosity != Verbosity::quiet)
        line(Ink::cyan, "accepted", record, ": " + printable(record.remedy));
    } else if (record.change == Change::modified) {
      if (lists("modified", kMostEditsListed)) line(Ink::cyan, "modified", record, "");
    } else if (record.change == Change::repaired) {
      if (style_.verbosity != Verbosity::quiet)
        line(Ink::cyan, "repaired", record,
             ": " + printable(record.remedy +
                              (record.kept.empty() ? "" : "; the old file is " + record.kept)));
    } else if (record.change == Change::moved) {
      if (lists("moved", kMostRepeatedWarnings))
        line(Ink::cyan, "moved", record, ", from " + printable(record.from));
    } else if (style_.verbosity != Verbosity::verbose) {
      return;
    } else if (record.verdict() == Verdict::skipped && record.is_hashed) {
      line(Ink::green, "hashed", record, "");
    } else if (record.verdict() == Verdict::skipped) {
      line(Ink::faint, "skipped", record, ": " + printable(record.skip_reason));
    } else {
      line(Ink::green, "ok", record,
           record.output.empty() ? "" : " -> " + printable(record.output));
    }
  }

  void describe(const Record& record) {
    const std::string dialect = record.dialect.empty() ? "" : " " + record.dialect;
    text_ += fmt::format("{} ({}, {})\n", paint(Ink::cyan, printable(record.path)),
                         printable(record.format + dialect), format_size(record.bytes));
    append_fields(text_, record.details, 2);
  }

  Sink& sink_;
  TerminalStyle style_;
  std::string text_;
  std::string written_;  // the one output, or the folder of several
  std::vector<std::string> announced_;
  std::map<std::string, std::uint64_t> lost_folders_;
  std::map<std::string_view, std::uint64_t> seen_;
  std::map<std::string_view, std::uint64_t> unlisted_;
};

}  // namespace

std::unique_ptr<Report> make_terminal(Sink& sink, TerminalStyle style) {
  return std::make_unique<Terminal>(sink, std::move(style));
}

}  // namespace talus
