#include "cli/spelling.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include "core/option_values.h"
#include "core/text.h"

namespace talus {
namespace {

/// On each line, Talus's word and then those that stand for it.

constexpr std::string_view kNearMeanings = R"(
inspect info gdalinfo stat stats
verify check validate scan sweep
convert translate export transcode
mosaic warp stitch join reproject crop clip resize
tiles pyramid tiler
serve view preview show
repair fix heal restore
--to -of -f --output-format --type
--output --out --outdir
--crs -t_srs --srs --epsg --proj
--input-crs -s_srs -a_srs
--bounds -te --bbox --extent
--spacing -tr --resolution --res
--resample -r --resampling
--zoom -z --min-zoom --max-zoom --minzoom --maxzoom
--jobs --threads --workers
--overwrite --force
--compression --compress)";

/// The letters to add, drop or change.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t least =
          std::min({row[i] + 1, row[i - 1] + 1, diagonal + (letter == b[i - 1] ? 0 : 1)});
      diagonal = std::exchange(row[i], least);
    }
  }
  return row.back();
}

}  // namespace

std::string likely_meaning(std::string_view word, std::span<const std::string> known) {
  const std::string lower = to_lower(word);
  if (const std::string_view meant = stood_for(kNearMeanings, lower);
      std::ranges::count(known, meant) > 0)
    return std::string(meant);
  const auto distance = std::bind_front(edit_distance, lower);
  const auto nearest = std::ranges::min_element(known, {}, distance);
  return nearest != known.end() && distance(*nearest) <= std::min<std::size_t>(2, lower.size() / 3)
             ? *nearest
             : "";
}

}  // namespace talus
