#include "jobs/convert/convert.h"

#include "core/text.h"
#include "jobs/convert/corpus_range.h"
#include "jobs/convert/existing.h"
#include "jobs/option_checks.h"
#include "jobs/visit.h"

namespace talus {
namespace {

class Converter {
 public:
  Converter(Run& run, const ConvertOptions& options, Target target)
      : run_(run), options_(options), target_(std::move(target)), claims_(run, target_) {}

  Status convert_all() {
    TRY(leave_outputs_unwalked());
    TRY(run_.inputs().check());
    if (!options_.dry_run) {
      area_ = TRY(OutputArea::open(target_.folder));
      TRY(leave_outputs_unwalked());
      if (options_.existing == ExistingOutput::resume) {
        area_->remove_leftovers(target_.file.empty());
      }
    }
    TRY(claims_.gather());
    if (target_.options.normalize == decltype(WriteOptions::normalize)(Normalize::corpus)) {
      TRY(fix_range());
    }

    const Status converted = convert_inputs();
    add_notes();
    TRY(converted);
    return area_ && options_.sync ? area_->sync() : Status();
  }

 private:
  /// An output folder is passed over, unless it is itself an input.
  Status leave_outputs_unwalked() {
    if (!target_.file.empty()) return {};
    run_.inputs().own.add_folder(target_.folder);
    const auto folder = stamp_of(target_.folder);
    for (const std::string& path : run_.inputs().paths) {
      if (folder && stamp_of(path).value_or(FileStamp{}).id == folder->id) is_in_place_ = true;
    }
    if (is_in_place_ && target_.options.split) {
      return bad_usage("--split would split its own tiles on the next run; use another -o");
    }
    return {};
  }

  Status fix_range() {
    const auto range = TRY(corpus_range(run_, target_));
    if (!range) return {};
    target_.options.normalize = *range;
    run_.summary().notes.push_back(
        fmt::format("the range of the corpus is --normalize {}:{}", range->min, range->max));
    run_.summary().details.push_back({"range", Fields{{"min", range->min}, {"max", range->max}}});
    return {};
  }

  Status convert_inputs() {
    const Action action =
        target_.action([this](const Reading& reading) { return convert_or_find_damage(reading); });
    // Where outputs land among the inputs, the list is fixed before the first is written.
    return act_on_inputs(
        run_, action,
        is_in_place_ ? walk_addresses(all_addresses(run_.inputs().walk())) : run_.inputs().walk());
  }

  /// Damage is the likelier cause of a value that does not fit, and the more urgent news.
  Status convert_or_find_damage(const Reading& reading) {
    Status status = convert_one(reading);
    if (status || status.error().reaction != Reaction::fail) return status;
    const Code code = status.error().code;
    if (code == Code::value_out_of_range || code == Code::not_representable) {
      if (Status sound = reading.document.verify();
          !sound && sound.error().code != Code::limit_exceeded) {
        return sound;
      }
    }
    return status;
  }

  Status convert_one(const Reading& reading) {
    const Plan plan = TRY(target_.plan(reading));
    TRY(claims_.claim(reading, plan));
    const ExistingOutputs existing{options_.existing, claims_, area_.get(), run_.cancellation()};
    if (TRY(existing.are_finished(reading, plan))) {
      reading.record.findings.clear();
      reading.record.findings.heeded.set();  // for all that is known
      reading.record.skip_reason = "already converted";
    } else if (options_.dry_run) {
      TRY(reading.document.verify());
      for (const Flag flag : {Flag::fill, Flag::clamp})
        reading.record.findings.heed(flag);  // untried
    } else {
      StagedOutputs outputs(*area_, plan.destination, run_.cancellation());
      TRY(plan.conversion.write(outputs));
      TRY(reading.document.verify());
      if (reading.file.on_disk()->has_changed()) return changed_while_read();
      TRY(outputs.commit(
          [&](const std::string& path) { return existing.may_replace(reading, path); }));
      for (const Remark remark : outputs.remarks()) ++remarks_[static_cast<int>(remark)];
    }
    reading.record.output = plan.output();
    return {};
  }

  void add_notes() {
    auto& notes = run_.summary().notes;
    if (const std::uint64_t count = remarks_[static_cast<int>(Remark::unknown_place)]; count > 0) {
      notes.push_back(
          fmt::format("{} had no tile id and got XYZ 0/0/0; use --tile-id, or z/x/y paths",
                      count_of(count, "file")));
    }
    if (const std::uint64_t count = remarks_[static_cast<int>(Remark::normalized_alone)];
        count > 1) {
      notes.push_back(
          fmt::format("{} files were each normalized alone, so seams may show between neighbours; "
                      "use --normalize corpus",
                      count));
    }
    note_idle_flags(run_.read_options(), target_.options, run_.summary());
    if (options_.dry_run) notes.emplace_back("this was a dry run: nothing was written");
  }

  Run& run_;
  const ConvertOptions& options_;
  Target target_;
  Claims claims_;
  std::unique_ptr<OutputArea> area_;
  bool is_in_place_ = false;
  std::array<std::atomic<std::uint64_t>, 2> remarks_{};
};

}  // namespace

Status convert(Run& run, const ConvertOptions& options) {
  for (const std::string& path : run.inputs().paths) {
    if (!stamp_of(path)) return system_failure("read", path);
  }
  return Converter(run, options, TRY(Target::choose(options, run.inputs()))).convert_all();
}

}  // namespace talus
