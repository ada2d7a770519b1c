// The examples that end each --help, and so the manual page.
#pragma once

namespace talus::help {

inline constexpr const char* kTalus = R"(Examples:
  talus verify store/
  talus convert terrain/ --to tiff -o out/
  talus tiles srtm/ --to png -o map/
  talus inspect --stats alps.jtf
  talus COMMAND --help

Exit codes: 0 no file failed, 1 a file failed, 2 the run could not be done,
128+n stopped by signal n. TALUS_SIMD=AVX2 caps the vector instructions.)";

inline constexpr const char* kVerify = R"(Examples:
  talus verify store/ --strict
  talus verify store/ --baseline store.db --budget 30m --report night.html
  find store -name '*.ter' -print0 | talus verify --files-from - -0 --json)";

inline constexpr const char* kConvert = R"(Examples:
  talus convert alps.ter -o alps.tif
  talus convert terrain/ --to mti -o tiles/ --resume
  talus convert srtm/ --to png -o game/ --normalize corpus
  talus convert level.spatial.json -o level.strings.json
  talus convert frames/ sound.wav -o film.juf --dialect blit)";

inline constexpr const char* kMosaic = R"(Examples:
  talus mosaic srtm/ -o alps.tif
  talus mosaic srtm/ --bounds 10.8,46.8,11.2,47.2 --for unreal -o valley.png
  talus mosaic lidar/ srtm/ --crs utm --spacing 10 -o valley.tif)";

inline constexpr const char* kTiles = R"(Examples:
  talus tiles srtm/ --to png -o map/
  talus tiles srtm/ --to webp --encoding terrarium --tile-size 512 -o terrain.pmtiles
  talus tiles dem10b/ --mesh-kind jis-x0410 --mesh-level 2 --tile-size 1125x750 -o cells/)";

inline constexpr const char* kInspect = R"(Examples:
  talus inspect alps.jtf
  talus inspect tiles/ --stats --json)";

inline constexpr const char* kAccept = R"(Examples:
  talus accept store/maps/old.ter --baseline store.db
  talus accept store/lost.jtf --baseline store.db --damaged)";

inline constexpr const char* kRepair = R"(Examples:
  talus repair store/ --baseline store.db --dry-run
  talus repair store/ --baseline store.db --from /backup/store)";

inline constexpr const char* kMerge = R"(Example:
  talus merge shard-*.jsonl --report night.html)";

inline constexpr const char* kBench = R"(Examples:
  talus bench terrain/
  talus bench lidar/ --max-error 0.05
  talus bench srtm/ --sample 4 --report codecs.html)";

}  // namespace talus::help
