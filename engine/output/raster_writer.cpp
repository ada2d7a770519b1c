#include "output/raster_writer.h"

#include "core/text.h"
#include "geo/tile_id.h"
#include "raster/survey.h"

namespace talus {

std::optional<TileId> RasterWriter::tile_id(std::size_t index) const {
  const RasterInfo& info = raster_.info();
  if (grid_.count() == 1) return info.tile;
  const Window window = grid_.window(index);
  if (!info.geotransform) return std::nullopt;
  return tile_covered_by(info.geotransform->from(window.left, window.rows.first), info.crs,
                         window.width, window.rows.count);
}

template <class Use>
auto RasterWriter::with_blocks(Raster& raster, const Window& window, std::size_t index,
                               const Use& use) {
  WindowView tile(raster, window);
  RasterInfo info = tile.info();
  info.coding = recoding_.to;
  info.endian = encoder_.endian;
  if (encoder_.georeferencing == Georeferencing::tile_id) info.tile = tile_id(index);
  RecodedView recoded(std::move(info), tile, recoding_.rescale, tally_);
  std::optional<FlippedView> flipped;
  Raster& stored = encoder_.south_first ? static_cast<Raster&>(flipped.emplace(recoded)) : recoded;
  // Blocks become strips, so their height must not depend on how the tile is read.
  const std::uint64_t row_bytes = std::max(stored.info().row_bytes(), job_.source.widest_row());
  return use(RowBlocks(stored, job_.memory.slab_bytes(),
                       encoder_.block_rows > 0 ? encoder_.block_rows : rows_per_block(row_bytes)));
}

std::uint64_t RasterWriter::memory_for_tile(Raster& raster) {
  return with_blocks(raster, grid_.window(0), 0, [&](const RowBlocks& blocks) {
    return encoder_.memory ? encoder_.memory(blocks) : blocks.memory();
  });
}

Status RasterWriter::write_tile(Raster& raster, const Window& window, std::size_t index,
                                Outputs& outputs) {
  return with_blocks(raster, window, index, [&](const RowBlocks& blocks) -> Status {
    const Fill samples = [&](Sink& sink) { return encoder_.write(blocks, sink); };
    if (!encoder_.sidecar) return outputs.write(index, samples);
    TRY(outputs.write(2 * index, samples));
    return outputs.write(2 * index + 1, [&](Sink& sink) {
      return sink.append(as_bytes(encoder_.sidecar(blocks.info())));
    });
  });
}

/// Reads the rows of each shelf of tiles once, and writes its tiles in parallel.
Status RasterWriter::write_shelves(Outputs& outputs) {
  return in_turn(grid_.down(), [&](std::size_t shelf) -> Status {
    const std::size_t first = shelf * grid_.across();
    WindowView rows(raster_, {0, raster_.info().width, grid_.window(first).rows});
    const Buffer samples = TRY(RowBlocks(rows, job_.memory.slab_bytes()).load());
    MemoryRaster held(rows.info(), samples.bytes());
    return for_each_index(grid_.across(), [&](std::size_t column) {
      Window window = grid_.window(first + column);
      window.rows.first = 0;
      return write_tile(held, window, first + column, outputs);
    });
  });
}

Status RasterWriter::write(Outputs& outputs) {
  const RasterInfo& info = raster_.info();
  const RowBlocks whole(raster_, job_.memory.slab_bytes());
  recoding_.to.dtype = encoder_.dtype;  // all that sizes depend on
  MemoryRaster stand_in(info, {});
  const std::uint64_t for_shelves = saturating_sum(
      whole.memory(), saturating_product(info.row_bytes(), grid_.window(0).rows.count),
      saturating_product(memory_for_tile(stand_in),
                         std::min<std::uint64_t>(thread_count(), grid_.across())));
  // If a shelf does not fit, each tile reads its rows again: slower, but the same bytes.
  const bool by_shelves = grid_.across() > 1 && for_shelves <= job_.memory.room();
  TRY(job_.memory.reserve(
      by_shelves ? for_shelves : std::max(whole.memory(), memory_for_tile(raster_)),
      fmt::format("converting {} x {} samples to {}", info.width, info.height,
                  job_.options.format)));

  recoding_ = TRY(choose_recoding({info, job_.options, job_.same_format, job_.extension}, encoder_,
                                  [&] { return survey(whole, Survey::range); }));
  if (recoding_.stands_alone) outputs.note(SummaryNote::normalized_alone);
  if (encoder_.georeferencing == Georeferencing::tile_id &&
      !(tile_id(0) && tile_id(grid_.count() - 1))) {
    outputs.note(SummaryNote::unknown_tile);
  }
  TRY(by_shelves ? write_shelves(outputs) : in_turn(grid_.count(), [&](std::size_t index) {
    return write_tile(raster_, grid_.window(index), index, outputs);
  }));
  if (encoder_.marks_at_bottom && tally_.nodata > 0 && !is_float(encoder_.dtype) &&
      recoding_.to.nodata == limits_of(encoder_.dtype).min) {
    outputs.note(SummaryNote::voids_at_bottom);
  }
  return judge_values();
}

Status RasterWriter::judge_values() const {
  const Coding& to = recoding_.to;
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
