#include "output/raster_writer.h"

#include "core/text.h"
#include "geo/tile_id.h"
#include "raster/survey.h"

namespace talus {

namespace {

/// The tiles of a split keep most threads busy by themselves.
constexpr std::uint64_t kAheadInTile = 4 * kBlockSize;

}  // namespace

std::optional<TileId> RasterWriter::tile_id(std::size_t index) const {
  const RasterInfo& info = raster_.info();
  if (grid_.count() == 1) return info.tile;
  const Window window = grid_.window(index);
  if (!info.geotransform) return std::nullopt;
  return tile_covered_by(info.geotransform->from(window.left, window.rows.first), info.crs,
                         window.width, window.rows.count);
}

template <class Use>
auto RasterWriter::with_blocks(Raster& raster, std::size_t index, std::uint64_t ahead,
                               const Use& use) {
  WindowView tile(raster, grid_.window(index));
  RasterInfo info = tile.info();
  info.coding = recoding_.to;
  info.endian = encoder_.endian;
  if (encoder_.georeferencing == Georeferencing::tile_id) info.tile = tile_id(index);
  RecodedView recoded(std::move(info), tile, recoding_, tally_);
  std::optional<FlippedView> flipped;
  Raster& stored = encoder_.south_first ? static_cast<Raster&>(flipped.emplace(recoded)) : recoded;
  // Blocks become strips, so their height must not depend on how the tile is read.
  const std::uint64_t row_bytes = std::max(stored.info().row_bytes(), job_.source.widest_row());
  return use(RowBlocks(stored, ahead,
                       encoder_.block_rows > 0 ? encoder_.block_rows : rows_per_block(row_bytes)));
}

std::uint64_t RasterWriter::memory_for_tile(Raster& raster, std::uint64_t ahead) {
  return with_blocks(raster, 0, ahead, [&](const RowBlocks& blocks) {
    return encoder_.memory ? encoder_.memory(blocks) : blocks.memory();
  });
}

Status RasterWriter::write_tile(Raster& raster, std::size_t index, std::uint64_t ahead,
                                Outputs& outputs) {
  return with_blocks(raster, index, ahead, [&](const RowBlocks& blocks) -> Status {
    const Fill samples = [&](Sink& sink) { return encoder_.write(blocks, sink); };
    if (!encoder_.sidecar) return outputs.write(index, samples);
    TRY(outputs.write(2 * index, samples));
    return outputs.write(2 * index + 1, [&](Sink& sink) {
      return sink.append(as_bytes(encoder_.sidecar(blocks.info())));
    });
  });
}

Shelves::Layout RasterWriter::split_layout(std::size_t tiles) const {
  const Window tile = grid_.window(0);
  const std::uint64_t pixel = raster_.widest_row() / raster_.info().width;
  return {{tile.width, tile.rows.count},
          saturating_product(tiles, tile.width, tile.rows.count, pixel),
          /*is_read_in_parts=*/true};
}

std::uint64_t RasterWriter::memory_for_split(std::size_t tiles) {
  MemoryRaster stand_in(raster_.info(), {});
  const Shelves shelves(raster_, split_layout(tiles));
  return saturating_sum(
      shelves.memory(),
      saturating_product(shelves.breadth().threads, memory_for_tile(stand_in, kAheadInTile)));
}

Status RasterWriter::write_split(Raster& raster, std::size_t tiles, Outputs& outputs) {
  Shelves shelves(raster, split_layout(tiles));
  return flow_over<bool>(
      grid_.count(), shelves.breadth(),
      {.ask = [&](std::size_t index, Needs& needs) { shelves.hold(grid_.window(index), needs); },
       .work = [&](std::size_t index,
                   bool&) { return write_tile(shelves, index, kAheadInTile, outputs); }});
}

Result<RowBlocks> RasterWriter::blocks_to_survey(std::uint64_t ahead) {
  const std::uint64_t bytes = raster_.info().total_bytes();
  const auto blocks = raster_.blocks();
  const bool is_costly = blocks && !blocks->is_plain && blocks->size.width > 1;
  if (!held_ && is_costly && bytes <= job_.memory.holdable_bytes() &&
      job_.memory.reserve(bytes, "")) {
    held_samples_ = TRY(RowBlocks(raster_, ahead).load());
    held_.emplace(raster_.info(), held_samples_.bytes());
  }
  return RowBlocks(held_ ? *held_ : raster_, ahead);
}

/// What was under way is free again for the check that follows. What the source has decoded is not.
Status RasterWriter::write(Outputs& outputs) {
  TRY(job_.memory.lend([&] { return write_all(outputs); }));
  held_.reset();
  held_samples_ = {};
  return job_.memory.reserve(raster_.memory_to_read(0), "holding the samples");
}

Status RasterWriter::write_all(Outputs& outputs) {
  const RasterInfo& info = raster_.info();
  recoding_.to.dtype = encoder_.dtype;  // all that sizes depend on
  const std::string purpose =
      fmt::format("converting {} x {} samples to {}", info.width, info.height, job_.options.format);
  // If a row of tiles does not fit, each reads its rows again: slower, but the same bytes.
  const bool is_shelved = grid_.count() > 1 && memory_for_split(1) <= job_.memory.room();
  std::size_t tiles = 0;
  std::uint64_t ahead = job_.memory.ahead_bytes();
  const auto for_survey = [&](std::uint64_t bytes) { return RowBlocks(raster_, bytes).memory(); };
  if (is_shelved) {
    const std::size_t most = std::max(2 * thread_count(), ahead / split_layout(1).ahead);
    const auto ahead_with = [&](std::uint64_t count) { return ahead / most * count; };
    tiles = TRY(job_.memory.admit(
        most,
        [&](std::uint64_t count) {
          return std::max(memory_for_split(count), for_survey(ahead_with(count)));
        },
        purpose));
    ahead = ahead_with(tiles);
  } else {
    ahead = TRY(job_.memory.admit(
        ahead,
        [&](std::uint64_t bytes) {
          return std::max(memory_for_tile(raster_, bytes), for_survey(bytes));
        },
        purpose));
  }

  recoding_ = TRY(choose_recoding({info, job_.options, job_.same_format, job_.extension}, encoder_,
                                  [&] { return blocks_to_survey(ahead); }));
  if (recoding_.stands_alone) outputs.note(SummaryNote::normalized_alone);
  if (encoder_.georeferencing == Georeferencing::tile_id &&
      !(tile_id(0) && tile_id(grid_.count() - 1))) {
    outputs.note(SummaryNote::unknown_tile);
  }
  Raster& source = held_ ? *held_ : raster_;
  if (is_shelved) TRY(write_split(source, tiles, outputs));
  for (std::size_t index = 0; !is_shelved && index < grid_.count(); ++index)
    TRY(write_tile(source, index, ahead, outputs));
  if (encoder_.marks_at_bottom && tally_.nodata > 0 && !is_float(encoder_.dtype) &&
      recoding_.to.nodata == limits_of(encoder_.dtype).min) {
    outputs.note(SummaryNote::voids_at_bottom);
  }
  return judge_values();
}

Status RasterWriter::judge_values() const {
  const Coding& to = recoding_.to;
  if (tally_.beyond_bound > 0) {
    return fail(Code::not_representable,
                "{} would move by more than --max-error {}, by up to {:.3g} m; {}",
                count_of(tally_.beyond_bound, "height"), recoding_.max_error.value_or(0),
                tally_.worst_error.load(),
                encoder_.scaling == Scaling::counted && !job_.options.dtype
                    ? "if those are voids, use --input-nodata"
                    : "a GeoTIFF without --dtype can keep them");
  }
  if (tally_.out_of_range > 0 || tally_.moved_off_marker > 0) job_.findings.heed(Flag::clamp);
  if (tally_.nodata > 0) job_.findings.heed(Flag::fill);
  if (tally_.out_of_range > 0 && !job_.options.clamp) {
    const Range stored = recoding_.rescale.limits.value_or(limits_of(to.dtype));
    const auto [least, most] =
        std::minmax({to.offset + to.scale * stored.min, to.offset + to.scale * stored.max});
    return fail(
        Code::value_out_of_range,
        "{} outside {:.10g} to {:.10g}, which the {} output holds; use --clamp{}",
        count_of(tally_.out_of_range, "value") + (tally_.out_of_range == 1 ? " lies" : " lie"),
        least, most, name_of(to.dtype),
        recoding_.is_normalized ? "" : ", --normalize or another --dtype");
  }
  // Normalized values are approximate anyway, and one step beside the nodata value is close enough.
  if (tally_.moved_off_marker > 0 && !job_.options.clamp && !recoding_.is_normalized) {
    return fail(Code::value_out_of_range,
                "{} would turn into the nodata value {}; choose another --nodata, or use --clamp",
                count_of(tally_.moved_off_marker, "real value"), to.nodata.value_or(0));
  }
  if (tally_.nodata == 0) return {};
  if (recoding_.fill_problem) return *recoding_.fill_problem;
  if (recoding_.unasked_fill) {
    job_.findings.warn(fail(
        Code::not_representable,
        "{} has no nodata value, so {} became {}; use --fill to choose the value",
        job_.options.format, count_of(tally_.nodata, "missing sample"), *recoding_.unasked_fill));
  }
  return {};
}

}  // namespace talus
