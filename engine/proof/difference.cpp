#include "proof/difference.h"

#include "core/text.h"
#include "geo/vertical.h"
#include "kernels/proof.h"
#include "raster/row_blocks.h"
#include "raster/views.h"

namespace talus {
namespace {

/// Names itself in its errors.
class NamedView final : public RasterView {
 public:
  NamedView(Raster& source, std::string_view name)
      : RasterView(source.info(), source), name_(name) {}
  Result<Rows> read(const Window& window, Buffer& scratch) override {
    Result<Rows> rows = read_source(window, scratch);
    return rows ? rows : about(name_, rows.error());
  }

 private:
  std::string_view name_;
};

/// Whole blocks of both, if their sizes go into each other, so that neither needs shelves.
Size window_for(const Raster& ours, const Raster& theirs) {
  const RasterInfo& info = ours.info();
  Size tile{0, 0};
  for (const Raster* raster : {&ours, &theirs}) {
    if (const auto grid = raster->blocks();
        grid && !grid->is_plain && grid->size.width < info.width)
      tile = {std::max(tile.width, grid->size.width), std::max(tile.height, grid->size.height)};
  }
  if (tile.width == 0)
    return {info.width, rows_per_block(std::max(ours.widest_row(), theirs.widest_row()))};
  return {std::clamp(tile.width, 64U, 1024U), std::clamp(tile.height, 64U, 1024U)};
}

struct Tally {
  kernels::Difference difference;
  std::optional<std::uint32_t> first_row;  ///< in which too much differs
};

class Subtraction {
 public:
  Subtraction(Raster& ours, Raster& theirs, const Leniency& leniency)
      : ours_(ours), theirs_(theirs), leniency_(leniency), size_(window_for(ours, theirs)) {}

  Result<Tally> run(Allowance& memory) {
    const auto need = [&](std::uint64_t ahead) {
      const Shelves a(ours_, {size_, ahead / 2});
      const Shelves b(theirs_, {size_, ahead / 2});
      const std::uint64_t row = saturating_product(size_.width, ours_.info().bands, sizeof(double));
      return saturating_sum(a.memory(), b.memory(),
                            saturating_product(a.breadth().threads, 2, row, size_.height + 1));
    };
    const std::uint64_t ahead =
        TRY(memory.admit(memory.ahead_bytes(), need, "comparing the rasters"));
    Shelves a(ours_, {size_, ahead / 2});
    Shelves b(theirs_, {size_, ahead / 2});
    const Rect whole = ours_.info().whole().rect();
    const BlocksUnder grid({size_}, whole);
    const auto window_of = [&](std::size_t index) { return Window::of(grid[index].within(whole)); };
    Tally total;
    TRY(flow_over<Tally>(
        grid.size(),
        {std::min(a.breadth().items, b.breadth().items),
         std::min(a.breadth().threads, b.breadth().threads)},
        {.ask =
             [&](std::size_t index, Needs& needs) {
               a.hold(window_of(index), needs);
               b.hold(window_of(index), needs);
             },
         .work = [&](std::size_t index,
                     Tally& part) { return subtract(a, b, window_of(index), part); },
         .commit = [&](std::size_t, const Tally& part) -> Result<Errand> {
           merge(total, part);
           return Errand();
         }}));
    return total;
  }

 private:
  static void merge(Tally& total, const Tally& part) {
    const kernels::Difference& a = total.difference;
    const kernels::Difference& b = part.difference;
    total.difference = {a.pairs + b.pairs, a.beyond + b.beyond,
                        a.voids + b.voids, std::max(a.max, b.max),
                        a.sum + b.sum,     a.sum_of_squares + b.sum_of_squares};
    if (part.first_row && (!total.first_row || part.first_row < total.first_row))
      total.first_row = part.first_row;
  }

  static std::span<const double> heights_in(const RasterInfo& info, Bytes row, Buffer& room,
                                            const kernels::RescaleOptions& options = {}) {
    Buffer swapped;
    const MutableBytes out = room.reset(row.size() / size_of(info.coding.dtype) * sizeof(double));
    kernels::rescale(info.coding, in_native_order(info, row, swapped), {DType::float64}, out,
                     options);
    return as_span_of<double>(out);
  }

  Status subtract(Raster& a, Raster& b, const Window& window, Tally& part) const {
    std::array<Buffer, 4> rooms;
    const Rows ours = TRY(a.read(window, rooms[0]));
    const Rows theirs = TRY(b.read(window, rooms[1]));
    const RasterInfo& info = a.info();
    const bool is_stored_alike = is_same_coding(info.coding, b.info().coding) &&
                                 info.endian == b.info().endian && !leniency_.as_asked.fill &&
                                 !leniency_.as_asked.limits;
    kernels::Difference& difference = part.difference;
    for (std::uint32_t row = 0; row < ours.count(); ++row) {
      if (is_stored_alike && as_text(ours[row]) == as_text(theirs[row])) {
        const auto seen = kernels::min_max(info.coding, in_native_order(info, ours[row], rooms[2]));
        difference.pairs += seen.count + seen.infinite;
        continue;
      }
      kernels::add_difference(heights_in(info, ours[row], rooms[2], leniency_.as_asked),
                              heights_in(b.info(), theirs[row], rooms[3]), leniency_.metres,
                              leniency_.share, difference);
      if (!part.first_row && difference.beyond + difference.voids > 0)
        part.first_row = window.rows.first + row;
    }
    return {};
  }

  Raster& ours_;
  Raster& theirs_;
  const Leniency& leniency_;
  Size size_;
};

void report(const Tally& tally, Record& record) {
  const auto& [pairs, beyond, voids, most, sum, squares] = tally.difference;
  const auto count = static_cast<double>(std::max<std::uint64_t>(pairs, 1));
  record.difference = {{"samples", beyond},
                       {"max", most},
                       {"rmse", std::sqrt(squares / count)},
                       {"bias", sum / count},
                       {"voids", voids}};
  if (!tally.first_row) return;
  std::string what =
      beyond > 0 ? fmt::format("{} moved, by up to {:.6g} m", count_of(beyond, "height"), most)
                 : "";
  if (voids > 0)
    what += fmt::format("{}{} in only one of the two", what.empty() ? "" : ", and there are ",
                        count_of(voids, "void"));
  record.findings.add_error(
      fail(Code::heights_differ, "{}; the first is in row {}", what, *tally.first_row).value());
}

/// In samples, at the worst corner.
double distance_between(const Affine& ours, const Affine& theirs, const RasterInfo& info) {
  double most = 0;
  for (const double column : {0U, info.width}) {
    for (const double row : {0U, info.height}) {
      const Affine corner = theirs.from(column, row);
      const auto [x, y] = ours.sample_at(corner.x, corner.y);
      most = std::max({most, std::abs(x - column), std::abs(y - row)});
    }
  }
  return most;
}

std::string name_of(const Crs& crs) {
  return crs.is_known() ? name_of_system(crs.definition()) : "none";
}
std::string name_of_vertical(const Crs& crs) {
  return crs.vertical_epsg != 0 ? fmt::format("EPSG:{}", crs.vertical_epsg) : "none";
}

/// Empty if they lie in the same place.
Result<std::string> difference_in_place(const RasterInfo& ours, const RasterInfo& theirs) {
  constexpr double kMostShift = 0.01;
  if (ours.geotransform && !theirs.geotransform) return "the other has no georeferencing";
  if (ours.geotransform && theirs.geotransform) {
    if (const double shift = distance_between(*ours.geotransform, *theirs.geotransform, ours);
        !(shift <= kMostShift))
      return fmt::format("the other lies up to {:.3g} samples away", shift);
  } else if (const auto step = ours.spacing) {
    const Spacing other = theirs.spacing.value_or(Spacing{});
    if (std::max(std::abs(other.x / step->x - 1) * ours.width,
                 std::abs(other.y / step->y - 1) * ours.height) > kMostShift)
      return "the other has another spacing, or none";
  }
  const Crs& a = ours.crs;
  const Crs& b = theirs.crs;
  // Two codes are two systems, however near. One without a code may be another's spelling.
  if (!is_same_plane(a, b) &&
      (!a.is_known() || !b.is_known() || (a.epsg != 0 && b.epsg != 0) || !TRY(places_agree(a, b))))
    return fmt::format("its coordinate system is {}, and the other's is {}", name_of(a),
                       name_of(b));
  if (a.vertical_epsg != b.vertical_epsg &&
      (a.vertical_epsg == 0 || b.vertical_epsg == 0 ||
       !TRY(vertical_system(a.vertical_epsg))
            .shares_datum_with(TRY(vertical_system(b.vertical_epsg)))))
    return fmt::format("its vertical system is {}, and the other's is {}", name_of_vertical(a),
                       name_of_vertical(b));
  return "";
}

void note_lost_metadata(const RasterInfo& ours, const RasterInfo& theirs, bool is_same_file,
                        Findings& findings) {
  MetadataItems lost = ours.metadata;
  MetadataItems kept = theirs.metadata;
  std::ranges::sort(kept);
  MetadataItems unread;
  std::erase_if(lost, [&](const MetadataItem& item) {
    if (!std::ranges::binary_search(kept, item)) return false;
    if (item.is_unread() && !is_same_file) unread.push_back(item);
    return true;
  });
  if (!unread.empty())
    findings.warn(fail(Code::metadata_lost, "Talus cannot tell whether the other has changed {}",
                       list_of_names(unread)));
  if (ours.is_point && !theirs.is_point && theirs.geotransform)
    lost.push_back({.name = "AREA_OR_POINT"});
  if (const std::string names = list_of_names(lost); !names.empty())
    findings.warn(fail(Code::metadata_lost, "the other lacks or has changed {}", names));
}

}  // namespace

Status compare_rasters(Raster& ours, Raster& theirs, std::string_view other,
                       const Leniency& leniency, Allowance& memory, Record& record) {
  const RasterInfo& a = ours.info();
  const RasterInfo& b = theirs.info();
  if (std::tie(a.width, a.height, a.bands) != std::tie(b.width, b.height, b.bands)) {
    record.findings.add_error(
        fail(Code::heights_differ, "it is {} x {} in {}, and the other {} x {} in {}", a.width,
             a.height, count_of(a.bands, "band"), b.width, b.height, count_of(b.bands, "band"))
            .value());
    return {};
  }
  NamedView named(theirs, other);
  report(TRY(memory.lend([&] { return Subtraction(ours, named, leniency).run(memory); })), record);
  if (const std::string place = leniency.may_lie_elsewhere ? "" : TRY(difference_in_place(a, b));
      !place.empty())
    record.findings.add_error(fail(Code::georeferencing_differs, "{}", place).value());
  note_lost_metadata(a, b, leniency.is_same_file, record.findings);
  return {};
}

}  // namespace talus
