
#include "core/record.h"
#include "core/text.h"
#include "store/machine.h"

namespace talus {
namespace {

std::optional<std::uint32_t> variable(const char* name) {
  return parse_number<std::uint32_t>(environment(name));
}

std::optional<Shard> shard_from(const char* index_name, const char* count_name) {
  const auto index = variable(index_name);
  const auto count = variable(count_name);
  return index && count ? std::optional(Shard{*index, *count}) : std::nullopt;
}

/// An array may start anywhere and take steps, as --array=1-9:2 does.
Result<std::optional<Shard>> array_task() {
  auto task = shard_from("SLURM_ARRAY_TASK_ID", "SLURM_ARRAY_TASK_COUNT");
  if (!task) return task;
  const std::uint32_t first = variable("SLURM_ARRAY_TASK_MIN").value_or(0);
  const std::uint32_t step = std::max(1U, variable("SLURM_ARRAY_TASK_STEP").value_or(1));
  if (const auto last = variable("SLURM_ARRAY_TASK_MAX");
      last && (*last - first) / step + 1 != task->count) {
    return bad_usage("--shard auto needs a Slurm array without gaps; use --shard I/N");
  }
  task->index = (task->index - first) / step;
  return task;
}

Result<Shard> shard_from_scheduler() {
  const auto task = TRY(array_task());
  auto rank = shard_from("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE");
  if (!rank) rank = shard_from("SLURM_PROCID", "SLURM_STEP_NUM_TASKS");
  if (!rank && !task) {
    rank = shard_from("SLURM_PROCID", "SLURM_NTASKS");
    // A batch script has the variables of task 0, though no other task runs.
    const bool is_in_step = variable("SLURM_STEP_ID") || variable("SLURM_STEPID");
    if (rank && rank->index == 0 && rank->count > 1 && variable("SLURM_JOB_ID") && !is_in_step) {
      return bad_usage(
          "--shard auto would take only 1 share of {}, since this is the batch script and not a "
          "task; start talus with srun",
          rank->count);
    }
  }
  if (!rank && !task) {
    return bad_usage(
        "--shard auto found neither Slurm's array or task variables nor Open MPI's rank; use "
        "--shard I/N");
  }
  // Each task of an array may start several processes.
  const Shard outer = task.value_or(Shard{});
  const Shard inner = rank.value_or(Shard{});
  return Shard{outer.index * inner.count + inner.index, outer.count * inner.count, true};
}

}  // namespace

Result<Shard> parse_shard(std::string_view text) {
  const auto parts = split(text, '/');
  Shard shard{0, 0};
  if (text == "auto") {
    shard = TRY(shard_from_scheduler());
  } else if (parts.size() == 2) {
    shard = {parse_number<std::uint32_t>(parts[0]).value_or(UINT32_MAX),
             parse_number<std::uint32_t>(parts[1]).value_or(0)};
  }
  if (shard.index < shard.count) return shard;
  return bad_usage(
      "--shard takes auto or I/N with I from 0 to N - 1, not {}",
      text == "auto" ? fmt::format("{}/{}", shard.index, shard.count) : std::string(text));
}

}  // namespace talus
