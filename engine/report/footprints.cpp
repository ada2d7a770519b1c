// GeoJSON, with a feature for each raster. One that has no place on the Earth has no geometry.

#include "core/json_writer.h"
#include "report/kinds.h"

namespace talus {
namespace {

class Footprints final : public Report {
 public:
  explicit Footprints(Sink& sink) : sink_(sink) {}

  Status add(std::span<const Record> records) override {
    std::string text = sink_.size() == 0 ? R"({"type":"FeatureCollection","features":[)" : "";
    for (const Record& record : records) {
      const Value details(record.details);
      if (details["header"]["dtype"].is_null()) continue;
      Fields properties{{"path", record.path}, {"format", record.format}};
      std::ranges::copy(*details["header"].get<Fields>(), std::back_inserter(properties));
      if (!details["stats"].is_null()) properties.push_back({"stats", details["stats"]});
      Value geometry;
      if (!record.outline.empty())
        geometry = Fields{{"type", "Polygon"}, {"coordinates", List(1, Value(record.outline))}};
      text += std::exchange(separator_, ",\n");
      append_json(text, Fields{{"type", "Feature"},
                               {"geometry", geometry},
                               {"properties", std::move(properties)}});
    }
    return sink_.append(as_bytes(text));
  }

  Status finish(const Summary& /*summary*/) override {
    TRY(add({}));
    return sink_.append(as_bytes(std::string_view("\n]}\n")));
  }

 private:
  Sink& sink_;
  std::string_view separator_ = "\n";
};

}  // namespace

std::unique_ptr<Report> make_footprints(const ReportSetup& setup) {
  return std::make_unique<Footprints>(setup.sink);
}

}  // namespace talus
