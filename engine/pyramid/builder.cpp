// The graph:   walk -> decode -> resample -> encode -> (order) -> commit
//                                               ^  |
//                        a parent's last child  +--+
//
// Each commit lets the walk start one more tile, so a fixed number are under way. A parent is
// started after its children, and so whatever is oldest can always go on.

#include "pyramid/builder.h"

#include <tbb/flow_graph.h>

#include <algorithm>
#include <bitset>

#include "core/hash.h"
#include "kernels/resample.h"
#include "pyramid/tile_tree.h"

namespace talus {
namespace {

/// `children` has a bit for each quarter that is a tile, row by row.
Status draw_shared_edges(const TileTree& tree, const Branch& tile, std::bitset<4> children,
                         const Canvas& canvas) {
  const TileGrid& grid = tree.grid();
  const Surface& surface = tree.surface();
  const std::int64_t side = grid.size.width;
  const std::array<std::int64_t, 6> cuts{0, 1, side / 2, side / 2 + 1, side, side + 1};
  const CachedInputs finer = tree.deeper_than(tile.tile.zoom, tile.inputs);
  Buffer room;
  for (std::size_t row = 0; row + 1 < cuts.size(); ++row) {
    for (std::size_t column = 0; column + 1 < cuts.size(); ++column) {
      if (row % 4 != 0 && column % 4 != 0) continue;
      const Rect part{cuts.at(column), cuts.at(row), cuts.at(column + 1), cuts.at(row + 1)};
      Frame cell = Frame::of(grid.cell_of(tile.tile.zoom, tile.tile), part);
      // The antimeridian has two names.
      if (cell.geotransform.from(1, 0).x > 180) cell.geotransform.x -= 360;
      const std::size_t quarter = (row >= 2 ? 2 : 0) + (column >= 2 ? 1 : 0);
      if (children[quarter] &&
          surface.lies_under_any_centre(finer, cell.geotransform, cell.width, cell.height))
        continue;
      for (const auto& input : tile.inputs) TRY(input->open());
      const Canvas drawn = Canvas::in(room, part, 1);
      TRY(surface.draw(cell.geotransform, tile.inputs, drawn));
      TRY(surface.fill_voids(cell.geotransform, tile.inputs, drawn));
      canvas.paste(drawn, static_cast<std::uint32_t>(part.left),
                   static_cast<std::uint32_t>(part.top));
    }
  }
  return {};
}

/// Halves are kept from this many zooms above the deepest. They then take about 1% of the pyramid's
/// room, and redoing one tile means drawing at most 64.
constexpr std::uint32_t kZoomsWithoutHalves = 3;

struct Task {
  PyramidTile tile;
  CachedInputs inputs;
  std::shared_ptr<Task> parent;  ///< only if that wants these samples
  std::uint32_t depth = 0;       ///< of the deepest tile below it
  std::bitset<4> children;       ///< the quarters that are tiles
  bool is_leaf = false;          ///< it is drawn from the inputs
  bool is_bare = false;          ///< and at half its size, for its parent alone
  bool is_drawn = false;
  bool is_written = false;
  std::size_t turn = 0;
  std::atomic<int> awaited = 1;  ///< its children, and the walk
  std::once_flag has_room;
  Buffer samples;
  std::vector<std::byte> encoded;
};
using TaskPointer = std::shared_ptr<Task>;

class Builder {
 public:
  explicit Builder(const PyramidWork& work)
      : work_(work),
        grid_(work.tree.grid()),
        bands_(work.tree.surface().inputs().bands),
        top_zoom_(grid_.min_zoom) {}

  Status build(Allowance& memory) {
    if (work_.shard.count > 1) top_zoom_ = TRY(work_.tree.zoom_to_share(work_.shard.count));
    // Each zoom has a parent that is being filled, and a tile under way has its bytes too.
    const std::uint64_t parents = tile_bytes() * (grid_.max_zoom - grid_.min_zoom);
    const std::uint64_t at_once = std::clamp<std::uint64_t>(
        (memory.room() - std::min(memory.room(), parents)) / (3 * tile_bytes()), 1,
        4 * thread_count());
    TRY(memory.reserve(
        parents + at_once * 3 * tile_bytes(),
        fmt::format("a pyramid with tiles of {} x {}", grid_.size.width, grid_.size.height)));
    stack_.push_back({nullptr, work_.tree.roots()});
    // An edge starts a task, so from here on there must be no return before the wait.
    tbb::flow::make_edge(order_, commit_);
    for (std::uint64_t started = 0; started < at_once; ++started) start_another();
    graph_.wait_for_all();
    return status_;
  }

 private:
  struct Visit {
    TaskPointer task;
    std::vector<Branch> children;
    std::size_t next = 0;
  };

  [[nodiscard]] std::uint64_t tile_bytes() const {
    return saturating_product(sizeof(float), grid_.samples().width, grid_.samples().height, bands_);
  }
  [[nodiscard]] std::uint64_t half_bytes() const {
    return saturating_product(sizeof(float), grid_.samples(2).width, grid_.samples(2).height,
                              bands_);
  }

  /// False if this or an earlier step has failed, and then the task is dropped.
  bool attempt(const std::function<Status()>& step) {
    if (has_failed_) return false;
    // An exception outside the graph's own tasks would leave without the wait.
    Status status = within_system_memory(step);
    if (status) return true;
    if (!has_failed_.exchange(true)) status_ = std::move(status);
    return false;
  }

  Canvas canvas_of(Task& task) const {
    std::call_once(task.has_room, [&] {
      std::ranges::fill(as_span_of<float>(task.samples.reset(tile_bytes())), NAN);
    });
    return {as_span_of<float>(task.samples.bytes()), grid_.samples().width, grid_.samples().height,
            bands_};
  }

  [[nodiscard]] Canvas half_in(const Buffer& room) const {
    return {as_span_of<float>(room.bytes()), grid_.samples(2).width, grid_.samples(2).height,
            bands_};
  }

  void give_to_parent(const Canvas& half, Xyz child, Task& parent) const {
    const Canvas canvas = canvas_of(parent);
    const std::uint32_t left = child.x % 2 * grid_.size.width / 2;
    const std::uint32_t top = child.y % 2 * grid_.size.height / 2;
    if (!grid_.shares_edges) return canvas.paste(half, left, top);
    // The samples that two children share are taken from the second.
    for (std::uint32_t row = 0; row < half.height - 1 + child.y % 2; ++row)
      std::ranges::copy(half.row(0, row).first(half.width - 1 + child.x % 2),
                        canvas.row(0, top + row).subspan(left).begin());
  }

  /// A mesh keeps every other sample, so that its edges depend on nothing but its children's edges.
  void halve(const Canvas& canvas, const Canvas& half) const {
    for (std::uint32_t band = 0; band < bands_; ++band) {
      for (std::uint32_t row = 0; row < half.height; ++row) {
        const auto out = half.row(band, row);
        const auto upper = canvas.row(band, 2 * row);
        if (!grid_.shares_edges) kernels::halve(upper, canvas.row(band, 2 * row + 1), out);
        for (std::size_t column = 0; grid_.shares_edges && column < out.size(); ++column)
          out[column] = upper[2 * column];
      }
    }
  }

  /// Decides, on the way down, what must be done for a tile.
  Result<TaskPointer> plan(Branch& branch, const TaskPointer& parent) const {
    const auto task = std::make_shared<Task>();
    task->tile = {branch.tile, hash_of_all(branch.tile)};
    task->depth = work_.tree.depth_of(branch);
    task->is_bare = branch.is_bare;
    if (branch.tile.zoom < top_zoom_) return task;
    for (const auto& cached : branch.inputs)
      task->tile.recipe = hash_on(task->tile.recipe, work_.fingerprint_of(cached->index()));
    task->is_drawn = task->is_written = !branch.is_bare && !TRY(work_.writer.has(task->tile));
    if (!parent || !parent->is_drawn) return task;
    if (const Buffer half(half_bytes());
        !task->is_drawn && !branch.is_bare && work_.writer.find_half(task->tile, half.bytes())) {
      give_to_parent(half_in(half), branch.tile, *parent);
    } else {
      task->is_drawn = true;
      task->parent = parent;
      ++parent->awaited;
    }
    return task;
  }

  /// The next tile to draw, or null at the end.
  Result<TaskPointer> walk_on() {
    while (!stack_.empty()) {
      Visit& visit = stack_.back();
      if (visit.next == visit.children.size()) {
        TaskPointer task = std::move(visit.task);
        stack_.pop_back();
        if (task && task->is_drawn) return task;
        continue;
      }
      Branch branch = std::move(visit.children[visit.next++]);
      if (branch.tile.zoom == top_zoom_ && subtrees_++ % work_.shard.count != work_.shard.index)
        continue;
      const TaskPointer task = TRY(plan(branch, visit.task));
      stack_.push_back(
          {task, branch.is_bare ? std::vector<Branch>() : work_.tree.children_of(branch)});
      task->is_leaf = stack_.back().children.empty() && branch.tile.zoom >= grid_.complete_zoom;
      for (const Branch& child : stack_.back().children)
        task->children[child.tile.y % 2 * 2 + child.tile.x % 2] = !child.is_bare;
      if (task->is_leaf || draws_edges(*task)) task->inputs = std::move(branch.inputs);
      if (task->is_leaf && !task->is_bare) TRY(work_.advance());
    }
    return nullptr;
  }

  void start_another() {
    const std::lock_guard lock(walking_);
    TaskPointer task;
    if (!attempt(
            [&] { return walk_on().map([&](TaskPointer next) { task = std::move(next); }); }) ||
        !task)
      return;
    task->turn = turns_++;
    if (task->is_leaf) {
      decode_.try_put(task);
    } else {
      count_down(task);
    }
  }

  void count_down(const TaskPointer& task) {
    if (--task->awaited == 0) encode_.try_put(task);
  }

  [[nodiscard]] bool draws_edges(const Task& task) const {
    return grid_.shares_edges && !task.is_bare && task.tile.at.zoom >= grid_.complete_zoom;
  }

  Status draw(Task& task) const {
    const CachedInputs inputs = draws_edges(task) ? task.inputs : std::exchange(task.inputs, {});
    const Surface& surface = work_.tree.surface();
    const Xyz tile = task.tile.at;
    const Buffer room(task.is_bare ? half_bytes() : 0);
    const Canvas canvas = task.is_bare ? half_in(room) : canvas_of(task);
    const Affine cell = grid_.cell_of(task.is_bare ? tile.zoom - 1 : tile.zoom, tile);
    TRY(surface.draw(cell, inputs, canvas));
    // Filling adds no tile.
    if (task.is_bare || grid_.shares_edges || !canvas.is_blank())
      TRY(surface.fill_voids(cell, inputs, canvas));
    if (task.is_bare) give_to_parent(canvas, tile, *task.parent);
    return {};
  }

  Status pass_upwards(Task& task, const Canvas& canvas) {
    const std::uint32_t zoom = task.tile.at.zoom;
    const bool is_kept =
        zoom > grid_.min_zoom && (zoom + kZoomsWithoutHalves <= task.depth || zoom == top_zoom_);
    if (!task.parent && !is_kept) return {};
    const Buffer room(half_bytes());
    const Canvas half = half_in(room);
    halve(canvas, half);
    if (is_kept) TRY(work_.writer.keep_half(task.tile, room.bytes()));
    if (!task.parent) return {};
    give_to_parent(half, task.tile.at, *task.parent);
    count_down(std::exchange(task.parent, nullptr));
    return {};
  }

  Status encode(Task& task) {
    if (task.is_bare) {
      count_down(std::exchange(task.parent, nullptr));
      return {};
    }
    const Canvas canvas = canvas_of(task);
    if (draws_edges(task))
      TRY(draw_shared_edges(work_.tree, {task.tile.at, std::exchange(task.inputs, {})},
                            task.children, canvas));
    TRY(pass_upwards(task, canvas));
    if (task.is_written && (grid_.shares_edges || !canvas.is_blank()))
      TRY(work_.encode(task.tile.at, canvas, task.encoded));
    task.samples = {};
    return {};
  }

  const PyramidWork& work_;
  const TileGrid& grid_;
  std::uint32_t bands_;
  std::uint32_t top_zoom_;
  std::mutex walking_;
  std::vector<Visit> stack_;
  std::uint64_t subtrees_ = 0;
  std::size_t turns_ = 0;
  std::atomic<bool> has_failed_ = false;
  Status status_;

  using Stage = tbb::flow::function_node<TaskPointer>;
  tbb::flow::graph graph_;
  Stage decode_{graph_, tbb::flow::unlimited, [this](const TaskPointer& task) {
                  const auto open = [&](std::size_t index) { return task->inputs[index]->open(); };
                  if (attempt([&] { return in_turn(task->inputs.size(), open); }))
                    resample_.try_put(task);
                }};
  Stage resample_{graph_, tbb::flow::unlimited, [this](const TaskPointer& task) {
                    if (attempt([&] { return draw(*task); })) encode_.try_put(task);
                  }};
  Stage encode_{graph_, tbb::flow::unlimited, [this](const TaskPointer& task) {
                  if (!attempt([&] { return encode(*task); })) return;
                  work_.writer.needs_order() ? order_.try_put(task) : commit_.try_put(task);
                }};
  tbb::flow::sequencer_node<TaskPointer> order_{graph_,
                                                [](const TaskPointer& task) { return task->turn; }};
  Stage commit_{graph_, work_.writer.needs_order() ? tbb::flow::serial : tbb::flow::unlimited,
                [this](const TaskPointer& task) {
                  const std::vector<std::byte> bytes = std::exchange(task->encoded, {});
                  if (attempt([&] {
                        return task->is_written ? work_.writer.commit(task->tile, bytes) : Status();
                      }))
                    start_another();
                }};
};

}  // namespace

Status build_pyramid(const PyramidWork& work, Allowance& memory) {
  return Builder(work).build(memory);
}

}  // namespace talus
