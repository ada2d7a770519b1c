#include "jobs/verify.h"

#include "jobs/option_checks.h"
#include "jobs/visit.h"
#include "raster/masks.h"
#include "transform/survey.h"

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

Status add_statistics(const Reading& reading) {
  // A sound file whose samples cannot be decoded, such as a TIFF of complex numbers, has none.
  const Result<Raster*> raster = reading.document.raster();
  if (!raster && raster.error().reaction != Reaction::skip) return Failure(raster.error());
  if (raster.value_or(nullptr) == nullptr) return reading.document.verify();
  ViewChain views(**raster);
  mark_masked_samples(views);
  const kernels::Statistics seen = TRY(survey(views.top(), reading.memory, Survey::range_and_sum));
  TRY(reading.document.verify());
  reading.record.details.push_back({"stats", describe(seen)});
  return {};
}

Status read_inputs(Run& run, const Action& action) {
  run.follow_indexes().wants_files_only = true;
  TRY(run.inputs().check());
  TRY(act_on_inputs(run, action, run.inputs().walk()));
  note_idle_flags(run.read_options(), {}, run.summary());
  return {};
}

}  // namespace

Status verify(Run& run) { return read_inputs(run, verification()); }

Status inspect(Run& run, bool with_statistics) {
  const auto describe_item = [&](const Reading& reading) -> Status {
    Fields header = TRY(reading.document.describe());
    reading.record.details.push_back({"header", std::move(header)});
    return with_statistics ? add_statistics(reading) : Status();
  };
  return read_inputs(run, {describe_item});
}

}  // namespace talus
