#include "raster/block_cache.h"

#include <bit>

#include "kernels/resample.h"
#include "raster/held_view.h"

namespace talus {

BlockGrid joined_blocks(BlockGrid grid, const Rect& window, std::uint64_t pixel_bytes) {
  constexpr std::uint32_t kLeastWidth = 256;
  Size& size = grid.size;
  size.width *= std::max(1U, kLeastWidth / size.width);
  const std::uint64_t bytes = saturating_product(
      std::clamp<std::int64_t>(window.width(), 1, size.width), size.height, pixel_bytes);
  size.height *= static_cast<std::uint32_t>(std::max<std::uint64_t>(1, kBlockSize / bytes));
  return grid;
}

struct CachedInput::Block final : Task {
  Block(BlockCache& cache, std::size_t input, const Rect& rect)
      : cache(cache),
        input(input),
        rect(rect),
        bytes(Buffer::capacity_for(rect.width() * rect.height() * cache.pixel_bytes())) {}

  /// A block that is decoded ahead may never be read, so its damage is no failure yet.
  Status work() override {
    once.run([this] {
      replaced.clear();
      decoded = cache.supply_.try_to_read(input, [this](Raster& raster, Allowance&) {
        HeldView view(raster, cache.settings_.coding, cache.settings_.drops_infinities);
        return view.read(Window::of(rect), samples).map([](Rows) {});
      });
    });
    return {};
  }

  BlockCache& cache;
  std::size_t input;
  Rect rect;
  std::uint64_t bytes;
  /// The thread that decodes this one frees them, and so finds their memory in its pool.
  BlockCache::Blocks replaced;
  Once once;
  Status decoded;
  Buffer samples;
  // Under the cache's lock.
  std::optional<BlockCache::Blocks::iterator> place;
  std::uint64_t last_step = 0;
};

CachedInput::~CachedInput() {
  drop_decoded();
  for (const auto& [corner, known] : blocks_) {
    if (const auto block = known.lock()) cache_.leave_behind(*block);
  }
}

void CachedInput::drop_decoded() {
  if (decoded_) cache_.take_back(std::exchange(decoded_, nullptr)->take_room());
}

Status CachedInput::open() {
  once_.run([this] {
    window_ = cache_.supply_.window_of(index_);
    if (!window_.is_empty())
      opened_ = cache_.supply_.read(index_, std::bind_front(&CachedInput::prepare, this));
    is_open_ = opened_.has_value();
  });
  return opened_;
}

Status CachedInput::prepare(Raster& raster, Allowance& memory) {
  const std::uint64_t pixel = cache_.pixel_bytes();
  if (const auto grid = raster.blocks(); grid && cache_.supply_.is_read_in_blocks(index_)) {
    grid_ = joined_blocks(*grid, window_, pixel);
    return {};
  }
  drop_decoded();  // this may be a second attempt
  decoded_ = std::make_unique<DecodedWindow>(
      window_, pixel,
      cache_.room_for_window(saturating_product(pixel, window_.width(), window_.height())),
      cache_.scratch_);
  HeldView view(raster, cache_.settings_.coding, cache_.settings_.drops_infinities);
  return decoded_->decode(view, memory);
}

std::shared_ptr<CachedInput::Block> CachedInput::block_at(const Rect& rect, bool is_ahead) const {
  const std::lock_guard lock(mutex_);
  if (blocks_.size() >= blocks_to_prune_at_) {
    std::erase_if(blocks_, [](const auto& known) { return known.second.expired(); });
    blocks_to_prune_at_ = 2 * blocks_.size() + 64;
  }
  std::weak_ptr<Block>& known = blocks_[{rect.top, rect.left}];
  auto block = known.lock();
  if (block) {
    cache_.touch(*block);
    return block;
  }
  block = std::make_shared<Block>(cache_, index_, rect);
  if (!cache_.add(block, is_ahead)) return nullptr;
  known = block;
  return block;
}

void CachedInput::ask(const Rect& wanted, Needs& needs) const {
  if (!is_open_) return;
  const Rect inside = wanted.within(window_);
  if (inside.is_empty() || decoded_) return;
  const BlocksUnder blocks(grid_, inside);
  for (std::size_t number = 0; number < blocks.size(); ++number) {
    auto block = block_at(blocks[number].within(window_), /*is_ahead=*/true);
    if (!block) return;
    needs.push_back(std::move(block));
  }
}

Status CachedInput::for_each_part(const Rect& wanted, const VisitPart& visit) const {
  const Rect inside = wanted.within(window_);
  if (inside.is_empty()) return {};
  if (decoded_) return decoded_->for_each_part(inside, visit);
  const std::uint64_t pixel = cache_.pixel_bytes();
  const BlocksUnder blocks(grid_, inside);

  for (std::size_t number = 0; number < blocks.size(); ++number) {
    const Rect held = blocks[number].within(window_);
    const Rect part = held.within(inside);
    const auto block = block_at(held, /*is_ahead=*/false);
    TRY(block->work());
    if (!block->decoded) return cache_.supply_.blame(index_, block->decoded.error());
    visit(part, Rows(block->samples.bytes(), held.width() * pixel)
                    .window(Window::of(part.moved(-held.left, -held.top)), pixel));
  }
  return {};
}

Result<bool> CachedInput::has_voids(const Rect& wanted) const {
  if (wanted.within(window_) != wanted) return true;
  const BlocksUnder squares({.size = {256, 256}}, wanted);
  for (std::size_t number = 0; number < squares.size(); ++number) {
    const Rect square = squares[number];
    std::unique_lock lock(mutex_);
    auto known = square_has_voids_.find({square.top, square.left});
    if (known == square_has_voids_.end()) {
      lock.unlock();
      bool found = false;
      TRY(for_each_part(square, [&](const Rect&, Rows rows) {
        for (std::uint32_t row = 0; row < rows.count() && !found; ++row) {
          found = kernels::has_voids(
              {reinterpret_cast<const float*>(rows[row].data()), rows[row].size() / sizeof(float)});
        }
      }));
      lock.lock();
      known = square_has_voids_.emplace(std::array{square.top, square.left}, found).first;
    }
    if (known->second) return true;
  }
  return false;
}

void CachedInput::note_shown() const { cache_.supply_.note_shown(index_); }

std::shared_ptr<CachedInput> BlockCache::hold(std::size_t input) {
  const std::lock_guard lock(mutex_);
  std::shared_ptr<CachedInput> held = inputs_[input].lock();
  if (!held) inputs_[input] = held = std::make_shared<CachedInput>(*this, input);
  return held;
}

void BlockCache::advance() {
  const std::lock_guard lock(mutex_);
  ++step_;
}

bool BlockCache::add(const std::shared_ptr<Block>& block, bool is_ahead) {
  const std::lock_guard lock(mutex_);
  if (!make_room(block->bytes, block->replaced) && is_ahead) return false;
  in_blocks_ += block->bytes;
  block->place = by_age_.insert(by_age_.end(), block);
  block->last_step = step_;
  return true;
}

/// A block is touched many times, so one that would have to wait can be left out.
void BlockCache::touch(Block& block) {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || !block.place) return;
  by_age_.splice(by_age_.end(), by_age_, *block.place);
  block.last_step = step_;
}

/// Of the blocks that lie behind, it frees only as much as is asked for. Their memory then goes
/// straight to the new block, and fresh pages cost more than decoding into them.
bool BlockCache::make_room(std::uint64_t bytes, Blocks& dropped) {
  const auto is_full = [&] { return in_blocks_ + in_windows_ + bytes > settings_.memory; };
  std::uint64_t freed = 0;
  for (auto next = by_age_.begin(); next != by_age_.end();) {
    const auto oldest = next++;
    Block& block = **oldest;
    const bool lies_behind = block.last_step + 1 < step_;
    if (!is_full() && (!lies_behind || freed >= bytes)) break;
    if (oldest->use_count() > 1) continue;  // an item holds it
    freed += block.bytes;
    in_blocks_ -= block.bytes;
    block.place.reset();
    dropped.splice(dropped.end(), by_age_, oldest);
  }
  return !is_full();
}

void BlockCache::leave_behind(Block& block) {
  const std::lock_guard lock(mutex_);
  block.last_step = 0;
  if (block.place) by_age_.splice(by_age_.begin(), by_age_, *block.place);
}

/// Inputs tend to have one size, so the room of the last serves the next.
Buffer BlockCache::room_for_window(std::uint64_t bytes) {
  Blocks dropped;
  const std::lock_guard lock(mutex_);
  if (!spare_windows_.empty() && spare_windows_.back().size() == bytes) {
    Buffer room = std::move(spare_windows_.back());
    spare_windows_.pop_back();
    return room;
  }
  for (const Buffer& spare : std::exchange(spare_windows_, {})) in_windows_ -= spare.size();
  if (saturating_sum(in_windows_, bytes) > settings_.memory_for_windows) return {};
  make_room(bytes, dropped);
  in_windows_ += bytes;
  return Buffer(bytes);
}

void BlockCache::take_back(Buffer room) {
  const std::lock_guard lock(mutex_);
  if (room.size() > 0) spare_windows_.push_back(std::move(room));
}

}  // namespace talus
