#include "output/convert/corpus_range.h"

#include "dataset/visit.h"
#include "output/plan.h"
#include "raster/survey.h"

namespace talus {

Result<std::optional<Range>> corpus_range(Run& run, const Target& target) {
  std::mutex mutex;
  kernels::Statistics total;
  const auto measure = [&](const Reading& reading) -> Status {
    TRY(target.plan(reading));  // what will not be converted must not widen the range
    Raster* raster = TRY(reading.document.raster());
    if (raster == nullptr) return {};
    const Chosen chosen = TRY(choose_samples(target.raster_job(reading, *raster)));
    Raster& band = chosen.views.top();
    const kernels::Statistics seen = TRY(survey(band, reading.memory, Survey::range));
    TRY(reading.document.verify());
    const std::lock_guard lock(mutex);
    merge_into(total, seen);
    return {};
  };
  TRY(scan_inputs(run, target.action(measure), run.inputs().walk_all_shards(),
                  [](const Record&) { return false; }));
  if (total.count == 0) return std::nullopt;
  const double fill = total.nodata > 0 ? target.options.fill.value_or(total.min) : total.min;
  return Range{std::min(total.min, fill), std::max(total.max, fill)};
}

}  // namespace talus
