// The HTML report. Problems are streamed into it, and sound files are only counted.

#include <map>

#include "core/json_writer.h"
#include "core/path.h"
#include "core/text.h"
#include "report/kinds.h"
#include "report/page.h"
#include "report/record_json.h"

namespace talus {
namespace {

constexpr std::string_view kProblemsScript =
#include "problems_page.js.inc"
    ;

/// For each code, so that a flood of one does not hide another.
constexpr std::uint64_t kMostRowsListed = 50'000;

class ProblemsPage final : public Report {
 public:
  explicit ProblemsPage(Sink& sink) : sink_(sink) {}

  Status add(std::span<const Record> records) override {
    text_ = sink_.size() == 0 ? page_opening("Talus") + R"({"problems":[)" : "";
    for (const Record& record : records) {
      const bool is_only_hashed = record.is_hashed && record.verdict() == Verdict::skipped;
      ++by_format_[record.format.empty() ? "other" : record.format]
                  [is_only_hashed ? 4 : static_cast<int>(record.verdict())];
      if (record.is_unchecked()) count_unchecked(record);
      if (!record.lost_folder.empty()) {
        ++lost_folders_[record.lost_folder];
        continue;
      }
      for (const Finding& finding : record.findings) {
        list(name_of(finding.severity), name_of(finding.code), record, finding.offset,
             finding.message);
      }
      if (record.change == Change::modified && !record.failed()) {
        list("note", "modified", record, std::nullopt, "edited since the last sweep");
      }
    }
    return sink_.append(as_bytes(text_));
  }

  Status finish(const Summary& summary) override {
    TRY(add({}));
    text_.clear();
    for (const auto& [folder, count] : lost_folders_) {
      list("error", name_of(Code::file_missing), {folder}, std::nullopt,
           explain_lost_folder(count));
      by_code_[name_of(Code::file_missing)] += count - 1;
    }
    TRY(sink_.append(as_bytes(text_)));
    List notes;
    if (!summary.error.empty()) notes.emplace_back(printable(summary.error));
    for (const std::string& note : summary.notes) notes.emplace_back(printable(note));
    Fields formats;
    for (const auto& [format, counts] : by_format_) formats.push_back({format, counts});
    Fields codes;
    for (const auto& [code, count] : by_code_) {
      codes.push_back({std::string(code), count});
      if (listed_[code] > kMostRowsListed) {
        notes.emplace_back(
            fmt::format("The table lists {} of {} for {}; a .jsonl report has them all.",
                        kMostRowsListed, count, code));
      }
    }
    const std::string rest = to_json(Fields{{"summary", summary_value(summary)},
                                            {"tally", tally_of(summary)},
                                            {"size", format_size(summary.bytes)},
                                            {"notes", std::move(notes)},
                                            {"formats", std::move(formats)},
                                            {"codes", std::move(codes)},
                                            {"unchecked", largest_unchecked(summary)}});
    return sink_.append(as_bytes("]," + rest.substr(1) + page_closing(kProblemsScript)));
  }

 private:
  void count_unchecked(const Record& record) {
    constexpr std::size_t kMostExtensions = 10'000;
    std::string extension =
        to_lower(std::string_view(record.path).substr(before_last_dot(record.path).size()));
    if (unchecked_.size() >= kMostExtensions && !unchecked_.contains(extension))
      extension = "others";
    Amount& amount = unchecked_[extension.empty() ? "none" : extension];
    amount = {amount.files + 1, amount.bytes + record.bytes};
  }

  [[nodiscard]] List largest_unchecked(const Summary& summary) const {
    constexpr std::size_t kMostRows = 20;
    std::vector<std::pair<std::string, Amount>> all(unchecked_.begin(), unchecked_.end());
    std::ranges::stable_sort(all, std::greater(), [](const auto& one) { return one.second.bytes; });
    all.resize(summary.hash_only_share() ? std::min(all.size(), kMostRows) : 0);
    List rows;
    for (const auto& [extension, amount] : all) {
      rows.emplace_back(List{printable(extension), amount.files, format_size(amount.bytes),
                             fmt::format("{:.1f}%", 100 * static_cast<double>(amount.bytes) /
                                                        static_cast<double>(summary.bytes))});
    }
    return rows;
  }
  void list(std::string_view severity, std::string_view code, const Record& record,
            std::optional<std::uint64_t> offset, std::string_view message) {
    ++by_code_[code];
    if (++listed_[code] > kMostRowsListed) return;
    text_ += std::exchange(separator_, ",\n");
    append_json(text_, List{severity, code, printable(record.path), offset, printable(message),
                            last_good_of(record)});
  }

  Sink& sink_;
  std::string text_;
  std::string_view separator_;
  std::map<std::string, std::array<std::uint64_t, 5>> by_format_;
  std::map<std::string, Amount> unchecked_;  // by extension
  std::map<std::string, std::uint64_t> lost_folders_;
  std::map<std::string_view, std::uint64_t> listed_;
  std::map<std::string_view, std::uint64_t> by_code_;
};

}  // namespace

std::unique_ptr<Report> make_problems_page(const ReportSetup& setup) {
  return std::make_unique<ProblemsPage>(setup.sink);
}

}  // namespace talus
