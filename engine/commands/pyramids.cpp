// `tiles`, which builds a pyramid, and `serve`, which shows one.

#include "commands/command.h"
#include "pyramid/preview.h"
#include "pyramid/tiler.h"
#include "surface/input_index.h"

namespace talus {
namespace {

Job declare_tiles(Options& table, CommonOptions& common) {
  const auto job = std::make_shared<TilesJob>();
  common.conversion = job;
  add_output_options(table, *job, "A folder, or a .pmtiles or .mbtiles file");
  table["--to"].help = "mti (the default), png, webp, tiff, or mesh for Cesium";
  table.under("Tiles");
  table.value("--zoom", "MIN:MAX", job->zoom, parse_zooms,
              "Default: from 0 to the first that is as fine as the inputs");
  table.set("--sparse", job->sparse, true, "Go only as deep as the finest input at each place");
  table.value("--tile-size", "N|WxH", job->tile_size, parse_sides, "Default: 256");
  table.number<std::uint32_t>("--mesh-level", job->mesh_level, "1 to 6, with --mesh-kind jis-x0410",
                              1);
  table.text("--name", "TEXT", job->name, "Of the tile set");
  table.text("--attribution", "TEXT", job->attribution, "The credit that maps show");
  add_surface_options(table, job->surface);
  add_write_options(table, job->write);
  for (const std::string_view refused :
       words_of("--split --overlap --flip-y --spacing --tile-id --strings --dialect"))
    table[refused].heading = {};
  return job_for(job, tiles);
}

Job declare_serve(Options& table, CommonOptions& common) {
  const auto options = std::make_shared<ServeOptions>();
  table.under("Serving");
  table.number<std::uint16_t>("--port", options->port, "Default: 8000; 0 takes any that is free");
  table.text("--host", "ADDRESS", options->host,
             "Default: 127.0.0.1, which only this machine reaches");
  auto encodings = encoding_words();
  std::erase_if(encodings, [](const auto& word) { return word.second == PngEncoding::grey; });
  table.choice("--input-encoding", options->encoding, encodings,
               "Of colours, if the pyramid does not say");
  return [options, &common](Run& run) {
    options->has_record = common.json;
    options->pyramid = run.inputs().paths.at(0);
    return serve(run, *options);
  };
}

}  // namespace

const CommandKind kTilesCommand{"tiles", "Turn many rasters into a pyramid for a web map",
                                "-o --to --overwrite --resume --zoom --bounds", R"(Examples:
  talus tiles srtm/ --to png -o map/
  talus tiles srtm/ --to webp --tile-size 512 -o terrain.pmtiles
  talus tiles lidar/ srtm/ --to png --sparse --blend 100 --fill-voids 50 -o map/
  talus tiles srtm/ --to mesh -o cesium/
  talus tiles dem10b/ --mesh-kind jis-x0410 --mesh-level 2 -o cells/)",
                                declare_tiles};

const CommandKind kServeCommand{"serve",
                                "Look at a pyramid in a browser",
                                "--port --host",
                                R"(Examples:
  talus serve map/
  talus serve terrain.pmtiles --port 8080)",
                                declare_serve,
                                {.name = "PYRAMID",
                                 .help = "A folder of tiles, or a .pmtiles or .mbtiles file",
                                 .is_one = true}};

}  // namespace talus
