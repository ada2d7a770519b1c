#include "commands/command.h"
#include "output/mosaic_writer.h"
#include "surface/input_index.h"

namespace talus {
namespace {

Job declare_mosaic(Options& table, CommonOptions& common) {
  const auto job = std::make_shared<MosaicJob>();
  common.conversion = job;
  add_output_options(table, *job, "A file with a known extension, or a folder");
  add_surface_options(table, job->surface);
  table.number<std::uint32_t>("--input-overlap", job->surface.input_overlap,
                              "Samples that tiles named NAME_x0_y0 share");
  table.text("--crs", "CRS|utm|local", job->grid.crs,
             "The output's coordinate system (default: the inputs')");
  table.value("--size", "N|WxH", job->grid.size, parse_sides,
              "The output's samples; or give --spacing");
  table.text("--like", "FILE", job->like, "Take the grid of this raster");
  table.choice<GameEngine>(
      "--for", job->grid.engine,
      {{"unreal", GameEngine::unreal}, {"unity", GameEngine::unity}, {"godot", GameEngine::godot}},
      "Make what this engine imports, and print the numbers for its dialog");
  add_write_options(table, job->write);
  table["--spacing"].help = "Metres between the output's samples (default: the finest input's)";
  return job_for(job, write_mosaic);
}

}  // namespace

const CommandKind kMosaicCommand{"mosaic", "Join many rasters into one landscape",
                                 "-o --overwrite --bounds --crs --size --spacing --for",
                                 R"(Examples:
  talus mosaic srtm/ -o alps.tif
  talus mosaic srtm/ --bounds 10.8,46.8,11.2,47.2 --for unreal -o valley.png
  talus mosaic lidar/ srtm/ --crs utm --spacing 10 --blend 200 -o valley.tif)",
                                 declare_mosaic};

}  // namespace talus
