// `verify`, `accept` and `repair`, which are all sweeps.

#include "commands/command.h"
#include "integrity/sweep.h"

namespace talus {
namespace {

Job finish_sweep(Options& table, const std::shared_ptr<SweepOptions>& options) {
  table.set("--cached", options->allows_cache, true,
            "With a baseline, let the page cache stand in for the disk");
  table.value("--max-rate", "SIZE", options->max_rate, parse_memory,
              "Such as 100M: the most bytes to read a second");
  return job_for(options, sweep);
}

Job declare_verify(Options& table, CommonOptions& common) {
  const auto options = std::make_shared<SweepOptions>();
  table
      .set("--allow-empty", common.run.inputs.may_be_empty, true,
           "Pass if the list names no file to check")
      .needs = "--files-from";
  table.set("--audit", options->audits, true,
            "Also warn of spikes, unstated voids and other faults of rasters");
  table.under("Sweeping");
  table.text("--baseline", "FILE.db", options->baseline,
             "Compare every file with this record, and update it");
  table.set("--frozen", options->intake, Intake::nothing, "Fail new and edited files too").needs =
      "--baseline";
  table
      .value("--budget", "TIME", options->budget, parse_duration,
             "Such as 30m: check the longest-unchecked first, and stop in time")
      .needs = "--baseline";
  table
      .value("--parity", "1%..100%|0", options->parity, parse_share,
             "Keep this much parity in FILE.db.parity from now on, so that repair needs no copy")
      .needs = "--baseline";
  table.list("--manifest", "FILE", options->manifests,
             "Check files against a list from sha256sum and its kin, or BagIt; may be repeated");
  return finish_sweep(table, options);
}

Job declare_accept(Options& table, CommonOptions& /*common*/) {
  const auto options = std::make_shared<SweepOptions>(SweepOptions{.intake = Intake::all});
  table.under("Sweeping");
  table.text("--baseline", "FILE.db", options->baseline, "The record to update").is_required = true;
  table.set("--damaged", options->intake, Intake::damaged,
            "Acknowledge damage that cannot be mended, so that it only warns");
  table.set("--missing", options->intake, Intake::losses, "Only forget the files that are gone")
      .excludes = "--damaged";
  return finish_sweep(table, options);
}

Job declare_repair(Options& table, CommonOptions& /*common*/) {
  const auto options = std::make_shared<SweepOptions>(SweepOptions{.repairs = true});
  table.under("Sweeping");
  table.text("--baseline", "FILE.db", options->baseline, "The record of the good content")
      .is_required = true;
  table.list("--from", "COPY", options->copies,
             "A copy of the store to take files from; may be repeated");
  table.set("--rotten", options->leaves_missing, true, "Only mend the files that are there");
  table.set("--force", options->is_forced, true, "Also undo suspect changes, which may be edits");
  table.set("--dry-run", options->dry_run, true, "Say what would be repaired, but write nothing");
  return finish_sweep(table, options);
}

}  // namespace

const CommandKind kVerifyCommand{"verify", "Check files for damage",
                                 "--baseline --audit --strict --report --json", R"(Examples:
  talus verify store/ --strict
  talus verify store/ --baseline store.db --budget 30m --report night.html
  talus verify store/ --baseline /other/disk/store.db --parity 5%
  find store -name '*.ter' -print0 | talus verify --files-from - -0 --json)",
                                 declare_verify};

const CommandKind kAcceptCommand{"accept", "Take the present state as the good one",
                                 "--baseline --missing --damaged", R"(Examples:
  talus accept store/ --baseline store.db --missing
  talus accept store/maps/old.ter --baseline store.db
  talus accept store/lost.jtf --baseline store.db --damaged)",
                                 declare_accept};

const CommandKind kRepairCommand{"repair", "Restore files that are corrupted or gone",
                                 "--baseline --from --rotten --dry-run", R"(Examples:
  talus repair store/ --baseline store.db --dry-run
  talus repair store/ --baseline store.db --from /backup/store)",
                                 declare_repair};

}  // namespace talus
