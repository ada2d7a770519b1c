#include "jobs/remarks.h"

#include "core/text.h"

namespace talus {

void Remarks::add_notes(Summary& summary) const {
  const auto note = [&](Remark remark, std::uint64_t least, std::string_view text) {
    const std::uint64_t count = counts_.at(static_cast<std::size_t>(remark));
    if (count >= least)
      summary.notes.push_back(fmt::format("{} {}", count_of(count, "file"), text));
  };
  note(Remark::unknown_place, 1, "had no tile id and got XYZ 0/0/0; use --tile-id, or z/x/y paths");
  note(Remark::normalized_alone, 2,
       "were each normalized alone, so seams may show between neighbours; use --normalize corpus");
  note(Remark::voids_at_bottom, 1,
       "had voids, which lie at the bottom of the range and are marked as no-data in the header; "
       "use --fill to give them a height");
  note(Remark::padded_to_cells, 1,
       "had to be padded to whole cells of 2 x 3 pixels, by repeating the last column or row");
  note(Remark::unplayable_dialect, 1,
       "got a dialect that Juroku's player cannot play; use --dialect blit");
  note(Remark::unplayable_type, 1,
       "got pictures or sound alone, which Juroku's player cannot play; convert a folder of frames "
       "together with a WAV file, and use --dialect blit");
  note(Remark::unplayable_end, 1,
       "kept an end marker, at which Juroku's player stops with an error; a conversion to "
       "--dialect spec and back drops it");
}

}  // namespace talus
