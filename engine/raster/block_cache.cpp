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

CachedInput::~CachedInput() {
  drop_decoded();
  cache_.leave_behind(index_);
}

void CachedInput::drop_decoded() {
  if (decoded_) cache_.take_back(std::exchange(decoded_, nullptr)->take_room());
}

Status CachedInput::open() {
  once_.run([this] {
    window_ = cache_.supply_.window_of(index_);
    if (!window_.is_empty())
      opened_ = cache_.supply_.read(index_, std::bind_front(&CachedInput::prepare, this));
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

Status CachedInput::for_each_part(const Rect& wanted, const VisitPart& visit) const {
  const Rect inside = wanted.within(window_);
  if (inside.is_empty()) return {};
  if (decoded_) return decoded_->for_each_part(inside, visit);
  const std::uint64_t pixel = cache_.pixel_bytes();
  const BlocksUnder blocks(grid_, inside);
  // Rather than wait for a block that another thread is decoding, this one first takes the others.
  if (blocks.size() > 1 && cache_.has_room_for(blocks.size(), blocks[0].within(window_))) {
    for (std::size_t number = 0; number < blocks.size(); ++number)
      TRY(cache_.block_at(index_, blocks[number].within(window_), /*waits=*/false));
  }
  for (std::size_t number = 0; number < blocks.size(); ++number) {
    const Rect held = blocks[number].within(window_);
    const Rect part = held.within(inside);
    const auto block = TRY(cache_.block_at(index_, held, /*waits=*/true));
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

Result<std::shared_ptr<const BlockCache::Block>> BlockCache::block_at(std::size_t input,
                                                                      const Rect& rect,
                                                                      bool waits) {
  const auto block =
      find_or_add({input, rect.top, rect.left},
                  Buffer::capacity_for(rect.width() * rect.height() * pixel_bytes()));
  if (block->is_begun.exchange(true) && !waits) return nullptr;
  block->once.run([&] {
    block->decoded = supply_.read(input, [&](Raster& raster, Allowance&) -> Status {
      HeldView view(raster, settings_.coding, settings_.drops_infinities);
      TRY(view.read(Window::of(rect), block->samples));
      return {};
    });
  });
  TRY(Status(block->decoded));
  return block;
}

std::shared_ptr<BlockCache::Block> BlockCache::find_or_add(const Key& key, std::uint64_t bytes) {
  const std::lock_guard lock(mutex_);
  if (const auto found = by_key_.find(key); found != by_key_.end()) {
    by_age_.splice(by_age_.end(), by_age_, found->second);
    found->second->last_step = step_;
  } else {
    make_room(bytes);
    in_blocks_ += bytes;
    by_key_[key] = by_age_.insert(by_age_.end(), {key, bytes, step_, std::make_shared<Block>()});
  }
  return by_age_.back().block;
}

/// Of the blocks that lie behind, it frees only as much as is asked for. Their memory then goes
/// straight to the new block, and fresh pages cost more than decoding into them.
void BlockCache::make_room(std::uint64_t bytes) {
  for (std::uint64_t freed = 0; !by_age_.empty();) {
    const Entry& oldest = by_age_.front();
    const bool is_full = in_blocks_ + in_windows_ + bytes > settings_.memory;
    const bool lies_behind = oldest.last_step + 1 < step_;
    if (!is_full && (!lies_behind || freed >= bytes)) return;
    freed += oldest.bytes;
    in_blocks_ -= oldest.bytes;
    by_key_.erase(oldest.key);
    by_age_.pop_front();
  }
}

void BlockCache::leave_behind(std::size_t input) {
  const std::lock_guard lock(mutex_);
  for (auto own = by_key_.lower_bound({input, 0, 0});
       own != by_key_.end() && std::get<0>(own->first) == input; ++own) {
    own->second->last_step = 0;
    by_age_.splice(by_age_.begin(), by_age_, own->second);
  }
}

/// Inputs tend to have one size, so the room of the last serves the next.
Buffer BlockCache::room_for_window(std::uint64_t bytes) {
  const std::lock_guard lock(mutex_);
  if (!spare_windows_.empty() && spare_windows_.back().size() == bytes) {
    Buffer room = std::move(spare_windows_.back());
    spare_windows_.pop_back();
    return room;
  }
  for (const Buffer& spare : std::exchange(spare_windows_, {})) in_windows_ -= spare.size();
  if (saturating_sum(in_windows_, bytes) > settings_.memory_for_windows) return {};
  make_room(bytes);
  in_windows_ += bytes;
  return Buffer(bytes);
}

void BlockCache::take_back(Buffer room) {
  const std::lock_guard lock(mutex_);
  if (room.size() > 0) spare_windows_.push_back(std::move(room));
}

}  // namespace talus
