// The inputs of a surface while it is drawn: supplies their samples, and keeps their records.
#pragma once

#include <atomic>
#include <list>
#include <map>
#include <mutex>
#include <set>

#include "raster/block_cache.h"
#include "surface/input_index.h"
#include "surface/surface.h"

namespace talus {

class SurfaceInputs;

struct SurfaceOutput {
  Status status;
  /// Has the output's path, and the findings about it. It is published only if there are any.
  Record record;
  std::string_view unread_reason = "outside the output";
};

/// Damage and a refused output fail files. Anything else that went wrong fails the run.
Status conclude(Run& run, SurfaceInputs& inputs, SurfaceOutput output);

/// Of --memory, in percent. Decoding and the block cache share the rest, and the three never wait
/// for each other.
inline constexpr std::uint64_t kShareForWriting = 40;

/// Runs `work` on no more threads than have the memory to blend and to fill, if that is asked for.
Status on_drawing_threads(const Context& context, const SurfaceOptions& options,
                          const std::function<Status()>& work);

Failure inputs_off_the_map();

/// The order in which a job draws its cells.
enum class Traversal : std::uint8_t { rows, curve };

class SurfaceInputs final : public BlockSupply {
 public:
  using OpenSurface = std::function<Result<std::unique_ptr<Surface>>()>;

  SurfaceInputs(Run& run, const InputRules& rules, InputIndex index);

  [[nodiscard]] const InputRules& rules() const { return rules_; }
  [[nodiscard]] const InputIndex& index() const { return index_; }
  [[nodiscard]] bool is_input(FileId file) const {
    return std::ranges::binary_search(files_, file);
  }
  /// Whether damage forbids an output.
  [[nodiscard]] bool is_spoilt() const {
    return has_failed_ || index_.entries.empty() ||
           (index_.has_damage && !rules_.surface.skip_damaged);
  }

  /// Learns from `open` what is needed of each input. With --skip-damaged that is checked, and
  /// `open` is called again until no input has to be left out. Must come before all that follows.
  Status plan(const OpenSurface& open, Traversal traversal);
  /// Only if the inputs are not spoilt.
  [[nodiscard]] const Surface& surface() const { return *surface_; }
  /// Changes whenever the samples that an input gives may.
  [[nodiscard]] std::uint64_t fingerprint_of(std::size_t input) const;
  [[nodiscard]] BlockCache::Settings cache_settings(const Coding& coding, bool is_resampled) const;

  /// Reads what is needed of the inputs that are not known to be sound, so that one run names all
  /// damage.
  Status check_rest();
  /// Warnings that belong to the output. Threads may add to them at the same time.
  void doubt(Failure warning);
  /// Warns once if the output has a height that no planet does.
  void doubt_extremes(Range heights);
  [[nodiscard]] const Findings& doubts() const { return doubts_; }
  /// Those and the findings about the inputs, each with its path, while no thread is at work.
  [[nodiscard]] Findings findings_so_far() const;

  /// Gives each input its record, with the findings `besides` its own. `reason` is for those that
  /// were never read.
  void publish(const std::string& output, std::string_view reason, const Findings& besides = {});

  [[nodiscard]] Rect window_of(std::size_t input) const override;
  [[nodiscard]] bool is_read_in_blocks(std::size_t input) const override;
  Status try_to_read(std::size_t input, const Use& use) override;
  Failure blame(std::size_t input, const Error& error) override;
  void note_shown(std::size_t input) override;

 private:
  enum class State : std::uint8_t { unread, opened, sound, failed };
  class Reopened;
  struct KeptOpen;

  [[nodiscard]] std::uint32_t level_of(std::size_t input) const {
    return surface_ ? surface_->need_of(input).level : 0;
  }
  [[nodiscard]] std::uint64_t share(std::uint64_t percent) const {
    return run_.memory().share(percent).capacity();
  }
  void share_out_memory();
  void note_overviews();
  void warn_of_hidden_inputs();
  std::shared_ptr<KeptOpen> keep_open(std::size_t input);
  [[nodiscard]] Window expected_window(std::size_t input) const;
  Status read_in_blocks(std::size_t input, const Use& use, Findings& findings);
  Status read_in_order(std::size_t input, const Use& use, Findings& findings);
  Status check(std::size_t input);
  /// False if none has failed.
  bool leave_out_failed();
  Record record_of(std::size_t input);

  Run& run_;
  const InputRules& rules_;
  InputIndex index_;
  std::vector<FileId> files_;
  Traversal traversal_ = Traversal::rows;
  std::unique_ptr<Surface> surface_;
  std::uint64_t cache_share_ = 0;
  std::unique_ptr<MemoryBudget> for_decoding_;

  std::mutex mutex_;
  std::list<std::shared_ptr<KeptOpen>> open_;  // the most recently used first
  std::vector<State> states_;
  std::map<std::size_t, Findings> findings_;
  std::map<std::size_t, double> markers_;  // that an input has and does not state
  std::set<std::size_t> shown_;
  Findings doubts_;
  FlagSet heeded_;
  std::atomic<bool> has_failed_ = false;
  std::atomic<bool> has_absurd_height_ = false;
};

}  // namespace talus
