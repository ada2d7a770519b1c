// What the kinds of report share.
#pragma once

#include <memory>

#include <map>

#include "core/record.h"
#include "core/sink.h"

namespace talus {

/// What a kind of report is made from. The sink outlives the report.
struct ReportSetup {
  Sink& sink;
  std::string name;  ///< of the file, without its extension
  bool strict = false;
  /// The start of the report that this one replaces.
  std::function<std::string()> previous;
  std::string folder;  ///< of the file, with its slash
  /// If it replaces a list of checksums: the SHA-256 of each path in that.
  std::map<std::string, std::string> listed;
};

struct ReportKind {
  std::string_view extension;
  std::unique_ptr<Report> (*make)(const ReportSetup&);
};

/// Such as "TRUNCATED at byte 12: ...", safe to print.
std::string explain(const Finding& finding);

/// The same with when the file was last sound, if that is known.
std::string explain(const Finding& finding, const Record& record);
std::string last_good_of(const Record& record);
/// What to say of the files that have gone with one folder.
std::string explain_lost_folder(std::uint64_t files);
/// Such as "3 files: 2 ok, 1 failed".
std::string tally_of(const Summary& summary);

}  // namespace talus
