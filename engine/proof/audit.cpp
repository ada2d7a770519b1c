#include "proof/audit.h"

#include "core/text.h"
#include "dataset/check.h"
#include "proof/ground_audit.h"
#include "raster/masks.h"

namespace talus {
namespace {

constexpr std::array<std::string_view, 5> kTraitNames{"unit", "vertical datum", "type",
                                                      "nodata value", "coordinate system"};
using Traits = std::array<std::string, kTraitNames.size()>;

Traits traits_of(const RasterInfo& info, const Format& format) {
  return {info.unit.metres == 1 ? "m" : Unit::of_length(info.unit.metres).name,
          info.crs.vertical_epsg != 0 ? fmt::format("EPSG:{}", info.crs.vertical_epsg) : "none",
          std::string(format.tells_type_late ? "text" : name_of(info.coding.dtype)),
          info.coding.nodata ? fmt::format("{:.7g}", *info.coding.nodata) : "none",
          info.crs.is_known() ? "one" : "none"};
}

/// Null unless it holds heights. What the file lacks for a conversion is no matter here.
Result<Raster*> ground_of(const OpenDataset& dataset) {
  if (!dataset.format.holds_rasters) return nullptr;
  const Result<Raster*> raster = dataset.document.raster();
  if (!raster && raster.error().reaction == Reaction::skip) return nullptr;
  return TRY(raster) != nullptr && !(*raster)->info().is_picture ? *raster : nullptr;
}

class Siblings {
 public:
  Status note(const OpenDataset& dataset) {
    const Raster* raster = TRY(ground_of(dataset));
    if (raster == nullptr) return {};
    const Traits traits = traits_of(raster->info(), dataset.format);
    const std::lock_guard lock(mutex_);
    ++folders_[std::string(folder_of(dataset.record.path))][traits];
    return {};
  }

  void judge(const OpenDataset& dataset, const RasterInfo& info) const {
    const auto folder = folders_.find(folder_of(dataset.record.path));
    if (folder == folders_.end()) return;
    const Traits own = traits_of(info, dataset.format);
    for (std::size_t trait = 0; trait < own.size(); ++trait) {
      std::map<std::string_view, std::uint64_t> counts;
      std::uint64_t all = 0;
      for (const auto& [traits, count] : folder->second) {
        counts[traits.at(trait)] += count;
        all += count;
      }
      const auto [usual, count] =
          *std::ranges::max_element(counts, {}, [](const auto& one) { return one.second; });
      if (all < 10 || 10 * count < 9 * all || usual == own.at(trait)) continue;
      dataset.record.findings.warn(fail(
          Code::unlike_siblings, "as its {} it has {}, where {} of the folder's {} rasters have {}",
          kTraitNames.at(trait), own.at(trait), count, all, usual));
    }
  }

 private:
  std::mutex mutex_;
  std::map<std::string, std::map<Traits, std::uint64_t>, std::less<>> folders_;
};

ViewChain first_band_of(Raster& raster) {
  ViewChain views(raster);
  mark_masked_samples(views);
  if (views.info().bands > 1) views.add<BandView>(0);
  return views;
}

Status audit_heights(const OpenDataset& dataset, const Siblings& siblings) {
  Raster* raster = TRY(ground_of(dataset));
  if (raster == nullptr) return {};
  std::vector<ViewChain> levels;
  std::vector<Raster*> overviews;
  for (Raster* overview : dataset.document.overviews())
    overviews.push_back(&levels.emplace_back(first_band_of(*overview)).top());
  TRY(audit_ground(first_band_of(*raster).top(), overviews, dataset.memory,
                   dataset.record.findings));
  siblings.judge(dataset, raster->info());
  return {};
}

Status audit(const Siblings& siblings, const OpenDataset& dataset) {
  Status audited = audit_heights(dataset, siblings);
  if (!audited && audited.error().reaction != Reaction::fail) return audited;
  // Damage is told in the check's own words. An audit alone fails no file.
  TRY(dataset.document.verify());
  if (!audited)
    dataset.record.findings.warn(
        fail(audited.error().code, "it was not audited: {}", audited.error().message));
  dataset.document.audit_layout();
  return {};
}

}  // namespace

Result<Action> auditing(Run& run) {
  TRY(run.inputs().check());
  const auto siblings = std::make_shared<Siblings>();
  const Action headers{.perform = std::bind_front(&Siblings::note, siblings),
                       .wants_header_only = true};
  TRY(scan_inputs(run, headers, run.inputs().walk_all_shards(),
                  [](const Record&) { return false; }));
  Action action = verification();
  action.perform = [siblings](const OpenDataset& dataset) { return audit(*siblings, dataset); };
  action.pyramids = &run.pyramids();
  return action;
}

}  // namespace talus
