// One line for each record, then one for the summary.

#include "core/json_writer.h"
#include "report/kinds.h"
#include "report/record_json.h"

namespace talus {
namespace {

class JsonLines final : public Report {
 public:
  explicit JsonLines(Sink& sink) : sink_(sink) {}

  Status add(std::span<const Record> records) override {
    lines_.clear();
    for (const Record& record : records) {
      append_record(lines_, record);
      lines_ += '\n';
    }
    return sink_.append(as_bytes(lines_));
  }

  Status finish(const Summary& summary) override {
    return sink_.append(as_bytes(to_json(Fields{{"summary", summary_value(summary)}}) + '\n'));
  }

 private:
  Sink& sink_;
  std::string lines_;
};

}  // namespace

std::unique_ptr<Report> make_json_lines(const ReportSetup& setup) {
  return std::make_unique<JsonLines>(setup.sink);
}

}  // namespace talus
