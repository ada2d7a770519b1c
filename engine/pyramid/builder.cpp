// Each tile is an item of a flow. One that is drawn needs its inputs' blocks, and any other needs
// its children, which the walk yields before it.

#include "pyramid/builder.h"

#include <algorithm>
#include <bitset>

#include "core/hash.h"
#include "kernels/resample.h"
#include "pyramid/edge_slopes.h"

namespace talus {
namespace {

/// Where the pyramid ends, the parents of the tiles that it lacks have voids along their edges. So
/// those stay voids on this side too.
bool may_be_filled(const TileTree& tree, Xyz tile, const Rect& edge) {
  if (!tree.surface().fills_voids() || tile.zoom > tree.grid().complete_zoom) return true;
  const std::int64_t side = tree.grid().size.width;
  const int columns = edge.right == 1 ? -1 : edge.left == side ? 1 : 0;
  const int rows = edge.bottom == 1 ? -1 : edge.top == side ? 1 : 0;
  return tree.has_neighbour(tile, columns, 0) && tree.has_neighbour(tile, 0, rows) &&
         tree.has_neighbour(tile, columns, rows);
}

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
      if (may_be_filled(tree, tile.tile, part))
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

class Builder;

struct Node final : Task {
  explicit Node(Builder& builder) : builder(builder) {}
  Status work() override;
  Result<Errand> commit() override;

  Builder& builder;
  PyramidTile tile;
  CachedInputs inputs;
  Node* parent = nullptr;   ///< only if that wants these samples
  std::uint32_t depth = 0;  ///< of the deepest tile below it
  std::bitset<4> children;  ///< the quarters that are tiles
  bool is_leaf = false;     ///< it is drawn from the inputs
  bool is_bare = false;     ///< and at half its size, for its parent alone
  bool is_drawn = false;
  bool is_written = false;

  std::once_flag has_room;
  Buffer samples;
  std::vector<std::byte> encoded;
};
using NodePointer = std::shared_ptr<Node>;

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
    const auto need = [&](std::uint64_t tiles) {
      return saturating_sum(parents, saturating_product(tiles, 2, tile_bytes()),
                            Breadth{tiles}.threads * tile_bytes());
    };
    const std::size_t tiles = TRY(memory.admit(
        std::max(4 * thread_count(), memory.ahead_bytes() / 2 / tile_bytes()), need,
        fmt::format("a pyramid with tiles of {} x {}", grid_.size.width, grid_.size.height)));
    stack_.push_back({nullptr, work_.tree.roots()});
    return Flow::run({tiles}, work_.writer.needs_order() ? Flow::Order::as_taken : Flow::Order::any,
                     [this] { return walk_on(); });
  }

  Status make(Node& task) {
    if (const Needs held = std::exchange(task.needs, {}); task.is_leaf) TRY(draw(task));
    return task.is_bare ? Status() : encode(task);
  }

  /// Its parent holds on to the node, so the bytes go with the errand.
  Result<Errand> commit(Node& task) {
    if (!task.is_written) return Errand();
    const auto bytes = std::make_shared<std::vector<std::byte>>(std::move(task.encoded));
    const Errand errand = TRY(work_.writer.commit(task.tile, *bytes));
    return [bytes, errand] { return errand ? errand() : Status(); };
  }

 private:
  struct Visit {
    NodePointer task;
    std::vector<Branch> children;
    std::size_t next = 0;
  };

  [[nodiscard]] std::size_t slopes_in(Size size) const {
    return grid_.shares_edges ? 4 * std::size_t{size.width} : 0;
  }
  [[nodiscard]] std::uint64_t bytes_of(Size size) const {
    return saturating_sum(saturating_product(sizeof(float), size.width, size.height, bands_),
                          slopes_in(size) * sizeof(float));
  }
  [[nodiscard]] std::uint64_t tile_bytes() const { return bytes_of(grid_.samples()); }
  [[nodiscard]] std::uint64_t half_bytes() const { return bytes_of(grid_.samples(2)); }

  [[nodiscard]] Canvas canvas_in(const Buffer& room, Size size) const {
    const auto all = as_span_of<float>(room.bytes());
    return {all.first(all.size() - slopes_in(size)), size.width, size.height, bands_,
            all.last(slopes_in(size))};
  }

  Canvas canvas_of(Node& task) const {
    std::call_once(task.has_room, [&] {
      task.samples.reset(tile_bytes());
      if (!task.is_leaf) std::ranges::fill(as_span_of<float>(task.samples.bytes()), NAN);
    });
    return canvas_in(task.samples, grid_.samples());
  }

  [[nodiscard]] Canvas half_in(const Buffer& room) const {
    return canvas_in(room, grid_.samples(2));
  }

  void give_to_parent(const Canvas& half, Xyz child, Node& parent) const {
    const Canvas canvas = canvas_of(parent);
    const std::uint32_t left = child.x % 2 * grid_.size.width / 2;
    const std::uint32_t top = child.y % 2 * grid_.size.height / 2;
    if (!grid_.shares_edges) return canvas.paste(half, left, top);
    pass_edge_slopes(half, child, canvas);
    // The samples that two children share are taken from the second.
    for (std::uint32_t row = 0; row < half.height - 1 + child.y % 2; ++row)
      std::ranges::copy(half.row(0, row).first(half.width - 1 + child.x % 2),
                        canvas.row(0, top + row).subspan(left).begin());
  }

  /// A mesh keeps every other sample, so that its edges depend on nothing but its children's edges.
  void halve(const Canvas& canvas, const Canvas& half) const {
    if (grid_.shares_edges) halve_edge_slopes(canvas, half);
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
  Result<NodePointer> plan(Branch& branch, const NodePointer& parent) {
    const auto task = std::make_shared<Node>(*this);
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
      task->parent = parent.get();
      parent->needs.push_back(task);
    }
    return task;
  }

  /// The next tile to draw, or null at the end.
  Result<NodePointer> walk_on() {
    while (!stack_.empty()) {
      Visit& visit = stack_.back();
      if (visit.next == visit.children.size()) {
        NodePointer task = std::move(visit.task);
        stack_.pop_back();
        if (!task || !task->is_drawn) continue;
        if (task->is_leaf)
          task->needs.push_back(work_.tree.surface().fetch(
              cell_of(*task), [inputs = task->inputs] { return inputs; }));
        return task;
      }
      Branch branch = std::move(visit.children[visit.next++]);
      if (branch.tile.zoom == top_zoom_ && subtrees_++ % work_.shard.count != work_.shard.index)
        continue;
      const NodePointer task = TRY(plan(branch, visit.task));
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

  [[nodiscard]] Frame cell_of(const Node& task) const {
    const Xyz tile = task.tile.at;
    const Size size = grid_.samples(task.is_bare ? 2 : 1);
    return {grid_.cell_of(task.is_bare ? tile.zoom - 1 : tile.zoom, tile), size.width, size.height};
  }

  [[nodiscard]] bool draws_edges(const Node& task) const {
    return grid_.shares_edges && !task.is_bare && task.tile.at.zoom >= grid_.complete_zoom;
  }

  Status draw(Node& task) const {
    const CachedInputs inputs = draws_edges(task) ? task.inputs : std::exchange(task.inputs, {});
    const Surface& surface = work_.tree.surface();
    const Xyz tile = task.tile.at;
    const Buffer room(task.is_bare ? half_bytes() : 0);
    const Canvas canvas = task.is_bare ? half_in(room) : canvas_of(task);
    const Affine cell = cell_of(task).geotransform;
    std::ranges::fill(canvas.edge_slopes, NAN);
    for (const auto& input : inputs) TRY(input->open());
    TRY(surface.draw(cell, inputs, canvas));
    // Filling adds no tile.
    if (task.is_bare || grid_.shares_edges || !canvas.is_blank())
      TRY(surface.fill_voids(cell, inputs, canvas));
    if (task.is_bare) give_to_parent(canvas, tile, *task.parent);
    return {};
  }

  Status pass_upwards(Node& task, const Canvas& canvas) {
    const std::uint32_t zoom = task.tile.at.zoom;
    const bool is_kept =
        zoom > grid_.min_zoom && (zoom + kZoomsWithoutHalves <= task.depth || zoom == top_zoom_);
    if (task.parent == nullptr && !is_kept) return {};
    const Buffer room(half_bytes());
    const Canvas half = half_in(room);
    halve(canvas, half);
    if (is_kept) TRY(work_.writer.keep_half(task.tile, room.bytes()));
    if (task.parent != nullptr) give_to_parent(half, task.tile.at, *task.parent);
    return {};
  }

  Status encode(Node& task) {
    const Canvas canvas = canvas_of(task);
    if (draws_edges(task)) {
      const Branch tile{task.tile.at, std::exchange(task.inputs, {})};
      TRY(draw_shared_edges(work_.tree, tile, task.children, canvas));
      TRY(draw_edge_slopes(work_.tree, tile, canvas));
    }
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

  std::vector<Visit> stack_;
  std::uint64_t subtrees_ = 0;
};

Status Node::work() { return builder.make(*this); }

Result<Errand> Node::commit() { return builder.commit(*this); }

}  // namespace

Status build_pyramid(const PyramidWork& work, Allowance& memory) {
  return Builder(work).build(memory);
}

}  // namespace talus
