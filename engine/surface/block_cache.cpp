#include "surface/block_cache.h"

#include "kernels/dtype.h"
#include "raster/row_blocks.h"
#include "raster/views.h"
#include "talus/kernels.h"

namespace talus {
namespace {

constexpr std::int64_t kStripWidth = 512;

/// The samples in another coding, in the machine's byte order.
class HeldView final : public RasterView {
 public:
  HeldView(Raster& source, const Coding& coding, bool drops_infinities)
      : RasterView(with_coding(source.info(), coding), source),
        drops_infinities_(drops_infinities) {}

  Result<Rows> read(const Window& window, Buffer& scratch) override {
    Buffer room;
    Buffer swapped;
    const Rows in = TRY(read_source(window, room));
    const RowRange rows = window.rows;
    const MutableBytes out = scratch.reset(rows.count * info().row_bytes());
    if (const auto packed = in.packed()) {
      recode(*packed, out, swapped);
    } else {
      for (std::uint32_t row = 0; row < rows.count; ++row) {
        recode(in[row], out.subspan(row * info().row_bytes(), info().row_bytes()), swapped);
      }
    }
    return Rows(out, info().row_bytes());
  }

 private:
  static RasterInfo with_coding(RasterInfo info, const Coding& coding) {
    info.coding = coding;
    info.endian = std::endian::native;
    return info;
  }

  void recode(Bytes in, MutableBytes out, Buffer& swapped) const {
    const Coding& from = source_info().coding;
    const Coding& to = info().coding;
    const bool is_as_is = is_same_coding(from, to) ||
                          (!from.nodata && is_same_coding(from, {to.dtype, to.scale, to.offset}));
    if (is_as_is && source_info().endian != std::endian::native) {
      kernels::byteswap(from.dtype, in, out);
    } else if (is_as_is) {
      copy_bytes(in, out);
    } else {
      kernels::rescale(from, in_native_order(source_info(), in, swapped), to, out);
    }
    if (!drops_infinities_ || !is_float(from.dtype)) return;
    for (float& sample : as_span_of<float>(out))
      sample = std::abs(sample) < INFINITY ? sample : NAN;
  }

  bool drops_infinities_;
};

}  // namespace

std::shared_ptr<Lease> BlockCache::lease(std::size_t input) {
  const std::lock_guard lock(mutex_);
  std::shared_ptr<Lease> lease = leases_[input].lock();
  if (!lease) leases_[input] = lease = std::make_shared<Lease>(*this, input);
  return lease;
}

/// Inputs tend to have one size, and fresh pages cost more than decoding into them.
Buffer BlockCache::room_for(std::uint64_t bytes) {
  const std::lock_guard lock(mutex_);
  std::erase_if(spare_, [&](const Buffer& spare) { return spare.size() != bytes; });
  if (resident_bytes_ + bytes > settings_.memory) return {};
  resident_bytes_ += bytes;
  if (spare_.empty()) return Buffer(bytes);
  Buffer room = std::move(spare_.back());
  spare_.pop_back();
  return room;
}

Status Lease::load() {
  once_.run(
      [this] { loaded_ = cache_.settings_.read(input_, std::bind_front(&Lease::decode, this)); });
  return loaded_;
}

void Lease::release() {
  if (spilled_) cache_.scratch_.release(*std::exchange(spilled_, std::nullopt), bytes_);
  if (resident_.size() == 0) return;
  const std::lock_guard lock(cache_.mutex_);
  cache_.resident_bytes_ -= resident_.size();
  cache_.spare_.push_back(std::exchange(resident_, {}));
}

Rect Lease::strip_at(std::int64_t column) const {
  if (!spilled_) return held_;
  const std::int64_t left = column - (column - held_.left) % kStripWidth;
  return held_.within({left, held_.top, left + kStripWidth, held_.bottom});
}

std::uint64_t Lease::offset_of(const Rect& strip, std::int64_t row) const {
  return ((strip.left - held_.left) * held_.height() + (row - held_.top) * strip.width()) *
         cache_.pixel_bytes();
}

Status Lease::store(RowRange rows, Rows samples) {
  const std::uint64_t pixel = cache_.pixel_bytes();
  const std::int64_t top = held_.top + rows.first;
  if (!spilled_) {
    samples.copy_to(resident_.bytes().subspan(offset_of(held_, top)));
    return {};
  }
  Buffer room;
  for (std::int64_t column = held_.left; column < held_.right; column += kStripWidth) {
    const Rect strip = strip_at(column);
    samples.columns((column - held_.left) * pixel, strip.width() * pixel)
        .copy_to(room.reset(rows.count * strip.width() * pixel));
    TRY(cache_.scratch_.write(*spilled_ + offset_of(strip, top), room.bytes()));
  }
  return {};
}

Status Lease::decode(Raster& raster, Allowance& memory) {
  release();  // this may be a second attempt
  const BlockCache::Settings& settings = cache_.settings_;
  held_ = settings.needed(input_).within({0, 0, raster.info().width, raster.info().height});
  if (held_.is_empty()) return {};
  bytes_ = saturating_product(cache_.pixel_bytes(), held_.width(), held_.height());
  resident_ = cache_.room_for(bytes_);
  if (resident_.size() == 0) spilled_ = TRY(cache_.scratch_.allocate(bytes_));
  const auto narrow = [](std::int64_t value) { return static_cast<std::uint32_t>(value); };
  WindowView window(
      raster,
      {narrow(held_.left), narrow(held_.width()), {narrow(held_.top), narrow(held_.height())}});
  HeldView view(window, settings.coding, settings.drops_infinities);
  // A few rows of a strip make a write that is worth its system call.
  const RowBlocks blocks(view, memory.slab_bytes(),
                         std::max(rows_per_block(view.widest_row()), spilled_ ? 8U : 1U));
  TRY(memory.reserve(blocks.memory(), "decoding an input"));
  return blocks.run(
      [&](RowRange rows, Bytes samples) {
        return store(rows, Rows(samples, view.info().row_bytes())).map([] {
          return std::monostate();
        });
      },
      [](Bytes, std::monostate) { return Status(); });
}

Status Lease::for_each_part(const Rect& wanted,
                            const std::function<void(const Rect&, Rows)>& visit) const {
  const std::uint64_t pixel = cache_.pixel_bytes();
  Buffer room;
  for (Rect rest = wanted.within(held_); !rest.is_empty();) {
    const Rect strip = strip_at(rest.left);
    const Rect part = rest.within(strip);
    const std::uint64_t length = part.height() * strip.width() * pixel;
    if (spilled_)
      TRY(cache_.scratch_.read(*spilled_ + offset_of(strip, part.top), room.reset(length)));
    const Rows rows(
        spilled_ ? room.bytes() : resident_.bytes().subspan(offset_of(strip, part.top), length),
        strip.width() * pixel);
    visit(part, rows.columns((part.left - strip.left) * pixel, part.width() * pixel));
    rest.left = part.right;
  }
  return {};
}

}  // namespace talus
