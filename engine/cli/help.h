// What each --help, and so the manual page, says besides the flags' own lines.
#pragma once

namespace talus::help {

struct Command {
  const char* name;
  const char* purpose;
  const char* common_flags;  ///< listed before all others
  const char* examples;
};

inline constexpr const char* kFooter = R"(Examples:
  talus verify store/
  talus convert terrain/ --to tiff -o out/
  talus tiles srtm/ --to png -o map/
  talus inspect --stats alps.jtf
  talus COMMAND --help

Exit codes: 0 no file failed, 1 a file failed, 2 the run could not be done,
128+n stopped by signal n. TALUS_SIMD=AVX2 caps the vector instructions.)";

inline constexpr Command kVerify{"verify", "Check files for damage",
                                 "--baseline --strict --report --json", R"(Examples:
  talus verify store/ --strict
  talus verify store/ --baseline store.db --budget 30m --report night.html
  talus verify store/ --baseline /other/disk/store.db --parity 5%
  find store -name '*.ter' -print0 | talus verify --files-from - -0 --json)"};

inline constexpr Command kConvert{"convert", "Convert files to another format",
                                  "-o --to --overwrite --resume --dtype --normalize", R"(Examples:
  talus convert alps.ter -o alps.tif
  talus convert terrain/ --to mti -o tiles/ --resume
  talus convert srtm/ --to png -o game/ --normalize corpus
  talus convert level.spatial.json -o level.strings.json
  talus convert frames/ sound.wav -o film.juf --dialect blit)"};

inline constexpr Command kMosaic{"mosaic", "Join many rasters into one landscape",
                                 "-o --overwrite --bounds --crs --size --spacing --for",
                                 R"(Examples:
  talus mosaic srtm/ -o alps.tif
  talus mosaic srtm/ --bounds 10.8,46.8,11.2,47.2 --for unreal -o valley.png
  talus mosaic lidar/ srtm/ --crs utm --spacing 10 --blend 200 -o valley.tif)"};

inline constexpr Command kTiles{"tiles", "Turn many rasters into a pyramid for a web map",
                                "-o --to --overwrite --resume --zoom --bounds", R"(Examples:
  talus tiles srtm/ --to png -o map/
  talus tiles srtm/ --to webp --tile-size 512 -o terrain.pmtiles
  talus tiles lidar/ srtm/ --to png --sparse --blend 100 --fill-voids 50 -o map/
  talus tiles srtm/ --to mesh -o cesium/
  talus tiles dem10b/ --mesh-kind jis-x0410 --mesh-level 2 -o cells/)"};

inline constexpr Command kServe{"serve", "Look at a pyramid in a browser", "--port --host",
                                R"(Examples:
  talus serve map/
  talus serve terrain.pmtiles --port 8080)"};

inline constexpr Command kInspect{"inspect", "Show what the headers say", "--stats --json",
                                  R"(Examples:
  talus inspect alps.jtf
  talus inspect tiles/ --stats --json)"};

inline constexpr Command kAccept{"accept", "Take the present state as the good one",
                                 "--baseline --damaged", R"(Examples:
  talus accept store/maps/old.ter --baseline store.db
  talus accept store/lost.jtf --baseline store.db --damaged)"};

inline constexpr Command kRepair{"repair", "Restore files that are corrupted or gone",
                                 "--baseline --from --dry-run", R"(Examples:
  talus repair store/ --baseline store.db --dry-run
  talus repair store/ --baseline store.db --from /backup/store)"};

inline constexpr Command kMerge{"merge", "Give one verdict from the shards of a run",
                                "--report --strict", R"(Example:
  talus merge shard-*.jsonl --report night.html)"};

inline constexpr Command kBench{"bench", "Compare codecs on your own files",
                                "--max-error --sample --report", R"(Examples:
  talus bench terrain/
  talus bench lidar/ --max-error 0.05
  talus bench srtm/ --sample 4 --report codecs.html)"};

inline constexpr const char* kFormatsExample = R"(Example:
  talus formats --json)";

}  // namespace talus::help
