
#include "commands/command.h"
#include "core/json_writer.h"
#include "core/text.h"
#include "dataset/check.h"
#include "formats/tile_stores/tile_container.h"
#include "geo/transformer.h"
#include "raster/survey.h"

namespace talus {
namespace {

Fields describe(const kernels::Statistics& seen) {
  const auto if_any = [&](double value) { return seen.count > 0 ? Value(value) : Value(); };
  return {{"min", if_any(seen.min)},
          {"max", if_any(seen.max)},
          {"mean", if_any(seen.sum / static_cast<double>(std::max<std::uint64_t>(seen.count, 1)))},
          {"valid", seen.count},
          {"nodata", seen.nodata},
          {"infinite", seen.infinite}};
}

Status add_statistics(const OpenDataset& dataset) {
  // A sound file whose samples cannot be decoded, such as a TIFF of complex numbers, has none.
  const Result<ViewChain> views = dataset.samples();
  if (!views)
    return views.error().reaction == Reaction::skip ? dataset.document.verify()
                                                    : Failure(views.error());
  const kernels::Statistics seen = TRY(survey(views->top(), dataset.memory, Survey::range_and_sum));
  TRY(dataset.document.verify());
  dataset.record.details.push_back({"stats", describe(seen)});
  return {};
}

class Inspector {
 public:
  Inspector(bool with_statistics, bool with_outlines)
      : with_statistics_(with_statistics), with_outlines_(with_outlines) {}

  Status inspect(const OpenDataset& dataset) {
    Fields header = TRY(dataset.document.describe());
    if (std::ranges::count(header, "geotransform", &Field::name) >
        std::ranges::count(header, "bounds", &Field::name)) {
      if (const auto bounds = bounds_in_degrees(dataset.document))
        header.push_back({"bounds", *bounds});
    }
    dataset.record.details.push_back({"header", std::move(header)});
    if (with_outlines_) dataset.record.outline = TRY(outline_of(dataset.document));
    sum_up_pyramid(dataset);
    return with_statistics_ ? add_statistics(dataset) : Status();
  }

  void add_notes(Summary& summary) const {
    for (const auto& [path, note] : pyramids_) summary.notes.push_back(note);
  }

 private:
  std::optional<Fields> bounds_in_degrees(Document& document) {
    const Raster* raster = document.raster().value_or(nullptr);
    if (raster == nullptr || !raster->info().crs.is_known() || !raster->info().geotransform)
      return std::nullopt;
    const RasterInfo& info = raster->info();
    const auto box =
        degree_bounds_.of(info.crs, info.geotransform.value_or(Affine{}), info.width, info.height)
            .value_or(std::nullopt);
    if (!box) return std::nullopt;
    const bool is_all_round = box->east - box->west >= 360;
    std::array edges{
        is_all_round ? -180 : std::remainder(box->west, 360), std::max(box->south, -90.0),
        is_all_round ? 180 : std::remainder(box->east, 360), std::min(box->north, 90.0)};
    for (double& edge : edges) edge = std::round(edge * 1e7) / 1e7;
    return Fields{{"west", edges[0]}, {"south", edges[1]}, {"east", edges[2]}, {"north", edges[3]}};
  }

  /// Against the clock, and without a jump at the antimeridian. Empty if it has no place.
  Result<List> outline_of(Document& document) {
    constexpr int kPointsOnSide = 8;
    const Raster* raster = document.raster().value_or(nullptr);
    if (raster == nullptr) return List();
    const RasterInfo& info = raster->info();
    if (!info.geotransform || !info.crs.is_known() || !info.crs.is_on_earth()) return List();
    std::vector<double> x;
    std::vector<double> y;
    for (int point = 0; point <= 4 * kPointsOnSide; ++point) {
      const auto share = [&](int start) {
        return std::clamp(1.0 * (point - start) / kPointsOnSide, 0.0, 1.0);
      };
      const Affine at =
          info.geotransform->from(info.width * (share(kPointsOnSide) - share(3 * kPointsOnSide)),
                                  info.height * (share(0) - share(2 * kPointsOnSide)));
      x.push_back(at.x);
      y.push_back(at.y);
    }
    TRY(degree_bounds_.transformer_for(info.crs))->apply(x, y);
    List ring;
    for (std::size_t point = 0; point < x.size(); ++point) {
      if (!std::isfinite(x[point] + y[point])) return List();
      x[point] = point == 0 ? std::remainder(x[0], 360)
                            : x[point - 1] + std::remainder(x[point] - x[point - 1], 360);
      ring.emplace_back(std::array{std::round(x[point] * 1e8) / 1e8,
                                   std::round(std::clamp(y[point], -90.0, 90.0) * 1e8) / 1e8});
    }
    ring.back() = ring.front();
    return ring;
  }

  void sum_up_pyramid(const OpenDataset& dataset) {
    const Address& address = dataset.file.address();
    const auto* tiles = dynamic_cast<const TileContainer*>(address.container.get());
    if (tiles == nullptr) return;
    dataset.record.is_one_of_many = true;
    const std::string path = address.path.substr(0, address.archive_path_length);
    const std::lock_guard lock(mutex_);
    if (pyramids_.contains(path)) return;
    const Value& stated = tiles->description();
    const std::string_view encoding = stated["encoding"].text();
    pyramids_[path] = fmt::format(
        "{} has {} of {}{} at zooms {} to {}, within {}; -v describes each", path,
        count_of(tiles->size(), "tile"), dataset.format.name,
        encoding.empty() ? "" : fmt::format(" in the {} encoding", encoding),
        to_json(stated["minzoom"]), to_json(stated["maxzoom"]), to_json(stated["bounds"]));
  }

  bool with_statistics_;
  bool with_outlines_;
  DegreeBounds degree_bounds_;
  std::mutex mutex_;
  std::map<std::string, std::string> pyramids_;
};

Status inspect(Run& run, bool with_statistics, const std::vector<std::string>& reports) {
  Inspector inspector(with_statistics, std::ranges::any_of(reports, [](const std::string& name) {
                        return ends_with_any_case(name, kFootprintsExtension);
                      }));

  Status status = read_inputs(run, {.perform = std::bind_front(&Inspector::inspect, &inspector),
                                    .pyramids = with_statistics ? &run.pyramids() : nullptr});
  inspector.add_notes(run.summary());
  return status;
}

Job declare_inspect(Options& table, CommonOptions& common) {
  const auto with_statistics = std::make_shared<bool>();
  table.set("--stats", *with_statistics, true, "Read the samples: min, max, mean, nodata");
  return [with_statistics, &common](Run& run) {
    return inspect(run, *with_statistics, common.reports);
  };
}

}  // namespace

const CommandKind kInspectCommand{.name = "inspect",
                                  .purpose = "Show what the headers say",
                                  .common_options = "--stats --json",
                                  .examples = R"(Examples:
  talus inspect alps.jtf
  talus inspect tiles/ --stats --json
  talus inspect delivery/ --report footprints.geojson)",
                                  .declare = declare_inspect,
                                  .reports = kHeaderReportKinds};

}  // namespace talus
