// Passes records on to several reports, and gives each report file its name once it is whole.
#pragma once

#include <list>

#include "report/report.h"
#include "store/draft.h"

namespace talus {

class Reports final : public Report {
 public:
  void include(std::unique_ptr<Report> report);

  /// The extension picks one of `kinds`. Fails now, rather than after the run, if it can't be
  /// written.
  Status include_file(const std::string& path, std::span<const ReportKind> kinds, bool strict);

  /// A report that fails is dropped, and the others go on.
  Status add(std::span<const Record> records) override;
  void show(const Progress& progress) override;
  void announce(const std::string& note) override;
  Status finish(const Summary& summary) override;

 private:
  struct OpenReport {
    std::unique_ptr<Draft> file;  // null for a stream
    std::unique_ptr<Report> report;
  };

  std::list<OpenReport> open_;
};

}  // namespace talus
