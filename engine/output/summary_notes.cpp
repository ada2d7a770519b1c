#include "output/summary_notes.h"

#include "core/text.h"

namespace talus {

void SummaryNotes::add_notes(Summary& summary) const {
  const auto note = [&](SummaryNote kind, std::uint64_t least, std::string_view text) {
    const std::uint64_t count = counts_.at(static_cast<std::size_t>(kind));
    if (count >= least)
      summary.notes.push_back(fmt::format("{} {}", count_of(count, "file"), text));
  };
  note(SummaryNote::unknown_tile, 1,
       "had no tile id and got XYZ 0/0/0; use --tile-id, or z/x/y paths");
  note(SummaryNote::normalized_alone, 2,
       "were each normalized alone, so seams may show between neighbours; use --normalize corpus");
  note(SummaryNote::voids_at_bottom, 1,
       "had voids, which lie at the bottom of the range and are nodata in any header; use --fill "
       "to give them a height");
  note(SummaryNote::padded_to_cells, 1,
       "had to be padded to whole cells of 2 x 3 pixels, by repeating the last column or row");
  note(SummaryNote::larger_than_monitors, 1,
       "got a picture larger than the 328 x 243 pixels of the largest usual monitor; shrink it "
       "first");
  note(SummaryNote::unplayable_dialect, 1,
       "got a dialect that Juroku's player cannot play; use --dialect blit");
  note(SummaryNote::unplayable_type, 1,
       "got pictures or sound alone, which Juroku's player cannot play; convert a folder of frames "
       "together with a WAV file, and use --dialect blit");
  note(SummaryNote::unplayable_end, 1,
       "kept an end marker, at which Juroku's player stops with an error; a conversion to "
       "--dialect spec and back drops it");
}

}  // namespace talus
