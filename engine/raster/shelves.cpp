#include "raster/shelves.h"

namespace talus {
namespace {

bool is_made_of_blocks(const RasterInfo& info, Size window, const BlockGrid& grid) {
  const bool is_wide = window.width >= info.width;
  if (grid.is_plain) return is_wide;
  return !grid.keeps_to_rows &&
         (is_wide || (window.width % grid.size.width == 0 && grid.left == 0)) &&
         (window.height >= info.height || (window.height % grid.size.height == 0 && grid.top == 0));
}

/// Blocks are joined until they are worth a task, and first along a row, where that takes no
/// memory.
BlockGrid pieces_of(BlockGrid grid, std::uint32_t width, std::uint64_t pixel_bytes) {
  if (grid.is_plain) grid = {.size = {width, 1}};
  Size& size = grid.size;
  const auto room_for = [&] {
    return static_cast<std::uint32_t>(std::bit_floor(std::max<std::uint64_t>(
        1,
        kBlockSize / saturating_product(std::min(size.width, width), size.height, pixel_bytes))));
  };
  if (grid.fan_in > 1) return grid;
  if (size.width < width) size.width *= room_for();
  if (size.width >= width) size.height *= room_for();
  return grid;
}

}  // namespace

class Shelves::Shelf final : public Task {
 public:
  Shelf(Shelves& all, const Rect& rect) : all_(all), rect_(rect) {}

  ~Shelf() override {
    if (in_scratch_) all_.scratch_->release(*in_scratch_, offset_of(0, rect_.bottom));
    const std::lock_guard lock(all_.mutex_);
    if (samples_.size() > 0 && !is_one_piece_) all_.spare_.push_back(std::move(samples_));
  }

  /// The part lies within the shelf, which is in memory.
  [[nodiscard]] Rows view(const Rect& part) const {
    return rows_.window(Window::of(part.moved(0, -rect_.top)), all_.info().pixel_bytes());
  }

  Status copy_out(const Rect& part, MutableBytes out) const {
    const std::uint64_t length = part.width() * all_.info().pixel_bytes();
    if (!in_scratch_) view(part).copy_to(out);
    for (std::int64_t y = part.top; in_scratch_ && y < part.bottom; ++y)
      TRY(all_.scratch_->read(*in_scratch_ + offset_of(part.left, y),
                              out.subspan((y - part.top) * length, length)));
    return {};
  }

 private:
  struct Part final : Task {
    Part(Shelf& shelf, const Rect& rect) : shelf(shelf), rect(rect) {}
    Status work() override {
      const Needs held = std::exchange(needs, {});
      return shelf.fill(rect);
    }
    Shelf& shelf;
    Rect rect;
  };

  [[nodiscard]] std::uint64_t offset_of(std::int64_t x, std::int64_t y) const {
    return ((y - rect_.top) * rect_.width() + x) * all_.info().pixel_bytes();
  }

  Status work() override {
    needs.clear();
    if (std::exchange(is_begun_, true)) return {};
    const BlocksUnder pieces(all_.pieces_, rect_);
    is_one_piece_ = pieces.size() == 1;
    if (all_.layout_.lies_in_scratch) {
      in_scratch_ = TRY(all_.scratch_->allocate(offset_of(0, rect_.bottom)));
    } else if (!is_one_piece_) {
      take_room();
    }
    for (std::size_t number = 0; number < pieces.size(); ++number) {
      const auto part = std::make_shared<Part>(*this, pieces[number].within(rect_));
      all_.source_.ask(Window::of(part->rect), part->needs);
      needs.push_back(part);
    }
    return {};
  }

  void take_room() {
    if (const std::lock_guard lock(all_.mutex_); !all_.spare_.empty()) {
      samples_ = std::move(all_.spare_.back());
      all_.spare_.pop_back();
    }
    rows_ = Rows(samples_.reset(offset_of(0, rect_.bottom)), all_.info().row_bytes());
  }

  Status fill(const Rect& part) {
    Buffer room;
    const Rows rows = TRY(all_.source_.read(Window::of(part), room));
    if (is_one_piece_ && !in_scratch_) {
      samples_ = std::move(room);
      rows_ = rows;
      return {};
    }
    for (std::uint32_t row = 0; row < rows.count(); ++row) {
      const std::uint64_t offset = offset_of(part.left, part.top + row);
      if (in_scratch_) TRY(all_.scratch_->write(*in_scratch_ + offset, rows[row]));
      if (!in_scratch_) copy_bytes(rows[row], samples_.bytes().subspan(offset));
    }
    return {};
  }

  Shelves& all_;
  Rect rect_;
  bool is_begun_ = false;
  bool is_one_piece_ = false;
  Buffer samples_;
  Rows rows_;
  std::optional<std::uint64_t> in_scratch_;
};

Shelves::Shelves(Raster& source, const Layout& layout, Scratch* scratch)
    : Raster(source.info()), source_(source), layout_(layout), scratch_(scratch) {
  const BlockGrid grid = source.blocks().value_or(BlockGrid{.is_plain = true});
  const Size window = layout.window;
  is_direct_ = !layout.is_read_in_parts && is_made_of_blocks(info(), window, grid);
  shelves_ = pieces_ = pieces_of(grid, info().width, source.widest_row() / info().width);
  shelves_.size.width = info().width;
  shelves_.left = 0;
  if (!grid.keeps_to_rows)
    shelves_.size.height *= std::max(1U, std::min(window.height, 256U) / pieces_.size.height);

  const auto fitting = [&](Size size, double fan_in) {
    return static_cast<std::size_t>(static_cast<double>(layout.ahead) /
                                    (static_cast<double>(bytes_in(size)) * std::max(fan_in, 1.0)));
  };
  const std::size_t count =
      divide_up(info().width, window.width) * divide_up(info().height, window.height);
  const std::size_t most = std::max<std::size_t>(1, fitting(window, 1));
  const bool has_needs = !is_direct_ || grid.fan_in > 0;
  breadth_.threads = std::min({most, thread_count(), has_needs ? most : count});
  // Only items that wait for something gain from being taken far ahead.
  breadth_.items = std::min(
      {most, count, std::max(4 * breadth_.threads, has_needs ? fitting(window, grid.fan_in) : 0)});
  most_unfilled_ =
      1 + std::max(fitting(shelves_.size, grid.fan_in),
                   divide_up(breadth_.threads, divide_up(info().width, pieces_.size.width)));
}

/// At the widest stage between the file and here.
std::uint64_t Shelves::bytes_in(Size size) const {
  return saturating_product(std::min(size.width, info().width),
                            std::min(size.height, info().height),
                            source_.widest_row() / info().width);
}

std::uint64_t Shelves::bytes_under(std::size_t windows) const {
  if (is_direct_) return 0;
  const std::uint64_t across = divide_up(info().width, layout_.window.width);
  const std::uint64_t rows = (divide_up(windows - 1, across) + 1) * layout_.window.height;
  const std::uint64_t height = shelves_.size.height;
  return saturating_product(
      std::min<std::uint64_t>((divide_up(rows - 1, height) + 1) * height, info().height),
      info().row_bytes());
}

std::uint64_t Shelves::memory() const {
  const std::size_t readers =
      is_direct_ ? breadth_.threads
                 : std::min(breadth_.threads, BlocksUnder(pieces_, info().whole().rect()).size());
  return saturating_sum(layout_.lies_in_scratch ? 0 : bytes_under(breadth_.items),
                        source_.memory_to_read(readers),
                        is_direct_ ? 0 : saturating_product(readers, bytes_in(pieces_.size)));
}

void Shelves::hold(const Window& window, Needs& needs) {
  if (is_direct_) return source_.ask(window, needs);
  const BlocksUnder under(shelves_, window.rect());
  Needs held;
  for (std::size_t number = 0; number < under.size(); ++number) {
    const Rect rect = under[number].within(info().whole().rect());
    auto shelf = find(rect.top);
    if (!shelf) {
      shelf = std::make_shared<Shelf>(*this, rect);
      newest_.push_back(shelf);
      if (newest_.size() > most_unfilled_) {
        if (auto earlier = newest_.front().lock()) shelf->needs.push_back(std::move(earlier));
        newest_.pop_front();
      }
      const std::lock_guard lock(mutex_);
      while (!by_top_.empty() && by_top_.begin()->second.expired()) by_top_.erase(by_top_.begin());
      by_top_[rect.top] = shelf;
    }
    held.push_back(std::move(shelf));
  }
  needs.insert(needs.end(), held.begin(), held.end());
  last_held_ = std::move(held);
}

std::shared_ptr<Shelves::Shelf> Shelves::find(std::int64_t top) {
  const std::lock_guard lock(mutex_);
  const auto found = by_top_.find(top);
  return found == by_top_.end() ? nullptr : found->second.lock();
}

Result<Rows> Shelves::read(const Window& window, Buffer& scratch) {
  if (is_direct_) return source_.read(window, scratch);
  const BlocksUnder under(shelves_, window.rect());
  const std::uint64_t row_bytes = window.width * info().pixel_bytes();
  for (std::size_t number = 0; number < under.size(); ++number) {
    const auto shelf = find(std::max<std::int64_t>(under[number].top, 0));
    const Rect part = under[number].within(window.rect());
    if (under.size() == 1 && !layout_.lies_in_scratch) return shelf->view(part);
    if (number == 0) scratch.reset(window.rows.count * row_bytes);
    TRY(shelf->copy_out(part, scratch.bytes().subspan((part.top - window.rows.first) * row_bytes)));
  }
  return Rows(scratch.bytes(), row_bytes);
}

}  // namespace talus
