#include "report/reports.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <filesystem>

#include "core/path.h"
#include "core/text.h"
#include "integrity/digest_list.h"
#include "report/kinds.h"
#include "store/store.h"

namespace talus {

namespace {

/// A line that is damaged must not cost the others.
Result<std::map<std::string, std::string>> checksums_in(const std::string& path) {
  std::map<std::string, std::string> listed;
  const std::string text = decode_text_file(TRY(read_small_file(path, kTooLarge)).value_or(""));
  for (const std::string_view line : split(text, '\n')) {
    for (ListedFile& file :
         parse_manifest(line, /*is_bagit=*/false).value_or(std::vector<ListedFile>())) {
      if (file.kind == DigestKind::sha256)
        listed[std::filesystem::path(file.path).lexically_normal()] = std::move(file.digest);
    }
  }
  return listed;
}

}  // namespace

void Reports::include(std::unique_ptr<Report> report) {
  open_.push_back({nullptr, std::move(report)});
}

Status Reports::include_file(const std::string& path, std::span<const ReportKind> kinds,
                             bool strict) {
  std::vector<std::string_view> extensions;
  for (const ReportKind& kind : kinds) {
    extensions.push_back(kind.extension);
    if (!ends_with_any_case(path, kind.extension)) continue;
    TRY(require_local(path));
    auto file = TRY(create_file(Context::detached(), path));
    const std::string_view name = file_name(path);
    const auto previous = [path] {
      return read_small_file(path, kMiB).value_or(std::nullopt).value_or("");
    };
    ReportSetup setup{file->sink(),
                      std::string(name.substr(0, name.size() - kind.extension.size())), strict,
                      previous, std::string(folder_of(path))};
    if (kind.extension == kChecksumListExtension) setup.listed = TRY(checksums_in(path));
    auto report = kind.make(setup);
    open_.push_back({std::move(file), std::move(report)});
    return {};
  }
  return bad_usage("the name of the report {} must end in {}", path, fmt::join(extensions, ", "));
}

Status Reports::add(std::span<const Record> records) {
  Status status;
  open_.remove_if([&](const OpenReport& one) {
    const Status added = one.report->add(records);
    if (!added) status = added;
    return !added;
  });
  return status;
}

void Reports::show(const Progress& progress) {
  for (const OpenReport& one : open_) one.report->show(progress);
}

void Reports::announce(const std::string& note) {
  for (const OpenReport& one : open_) one.report->announce(note);
}

Status Reports::finish(const Summary& summary) {
  Summary told = summary;
  Status status;
  for (const OpenReport& one : open_) {
    Status finished = one.report->finish(told);
    if (finished && one.file)
      finished = one.file->commit(Draft::Existing::replace).map([](bool) {});
    if (finished) continue;
    // The reports that follow must not say that all went well.
    if (told.error.empty()) told.error = finished.error().message;
    if (status) status = finished;
  }
  return status;
}

}  // namespace talus
