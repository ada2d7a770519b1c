// A list that `sha256sum -c` reads, in its own folder. A file that failed or was not read
// keeps the line that it had, since that may be all that remembers its good content.

#include <filesystem>

#include "report/kinds.h"
#include "store/store.h"
#include "store/url.h"

namespace talus {
namespace {

std::filesystem::path in_full(const std::string& path) { return absolute_path(path); }

std::string line_for(const std::string& path, std::string_view digest) {
  std::string escaped;
  for (const char c : path)
    escaped += c == '\\' ? "\\\\" : c == '\n' ? "\\n" : c == '\r' ? "\\r" : std::string(1, c);
  return fmt::format("{}{}  {}\n", escaped == path ? "" : "\\", digest, escaped);
}

class ChecksumList final : public Report {
 public:
  explicit ChecksumList(const ReportSetup& setup)
      : sink_(setup.sink), folder_(in_full(setup.folder + ".")), before_(setup.listed) {}

  Status add(std::span<const Record> records) override {
    std::string lines;
    for (const Record& record : records) {
      const std::string path = in_full(record.path).lexically_relative(folder_);
      auto old = before_.extract(path);
      if (auto moved = record.from.empty()
                           ? decltype(old)()
                           : before_.extract(in_full(record.from).lexically_relative(folder_)))
        old = std::move(moved);
      if (!record.sha256.empty() && !record.failed() && record.failed_members == 0) {
        lines += line_for(path, record.sha256);
      } else if (old) {
        lines += line_for(path, old.mapped());
      }
    }
    return sink_.append(as_bytes(lines));
  }

  Status finish(const Summary& summary) override {
    const Value details(summary.details);
    const bool is_whole = summary.complete() && details["coverage"]["checked"].number() ==
                                                    details["coverage"]["total"].number();
    for (const auto& [path, digest] : before_) {
      const bool is_gone = is_absent(stat_of(Context::detached(), folder_ / path));
      if (!is_whole || !is_gone) TRY(sink_.append(as_bytes(line_for(path, digest))));
    }
    return is_whole
               ? Status()
               : sink_.append(as_bytes(
                     "# The run did not read every file, so some may be absent from this list.\n"));
  }

 private:
  Sink& sink_;
  std::filesystem::path folder_;
  std::map<std::string, std::string> before_;  // the lines that no record has claimed yet
};

}  // namespace

std::unique_ptr<Report> make_checksum_list(const ReportSetup& setup) {
  return std::make_unique<ChecksumList>(setup);
}

}  // namespace talus
