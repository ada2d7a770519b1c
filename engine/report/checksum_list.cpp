// A list that `sha256sum -c` reads, in its own folder. A file that failed is not vouched for.

#include <filesystem>

#include "report/kinds.h"

namespace talus {
namespace {

std::filesystem::path in_full(const std::filesystem::path& path) {
  std::error_code error;
  return std::filesystem::absolute(path, error).lexically_normal();
}

class ChecksumList final : public Report {
 public:
  explicit ChecksumList(const ReportTarget& target)
      : sink_(target.sink), folder_(in_full(target.folder + ".")) {}

  Status add(std::span<const Record> records) override {
    std::string lines;
    for (const Record& record : records) {
      if (record.sha256.empty() || record.failed() || record.failed_members > 0) continue;
      const std::string path = in_full(record.path).lexically_relative(folder_);
      std::string escaped;
      for (const char c : path)
        escaped += c == '\\' ? "\\\\" : c == '\n' ? "\\n" : c == '\r' ? "\\r" : std::string(1, c);
      lines += fmt::format("{}{}  {}\n", escaped == path ? "" : "\\", record.sha256, escaped);
    }
    return sink_.append(as_bytes(lines));
  }

  Status finish(const Summary& summary) override {
    return summary.complete()
               ? Status()
               : sink_.append(as_bytes(
                     "# The run was not finished, so files may be absent from this list.\n"));
  }

 private:
  Sink& sink_;
  std::filesystem::path folder_;
};

}  // namespace

std::unique_ptr<Report> make_checksum_list(const ReportTarget& target) {
  return std::make_unique<ChecksumList>(target);
}

}  // namespace talus
