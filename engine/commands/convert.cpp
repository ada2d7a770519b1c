#include "commands/command.h"
#include "output/converter.h"

namespace talus {
namespace {

Job declare_convert(Options& table, CommonOptions& common) {
  const auto options = std::make_shared<ConvertOptions>();
  common.conversion = options;
  add_output_options(table, *options, "A folder; for one input, a file with a known extension");
  add_write_options(table, options->write);
  return job_for(options, convert);
}

}  // namespace

const CommandKind kConvertCommand{"convert", "Convert files to another format",
                                  "-o --to --overwrite --resume --dtype --normalize", R"(Examples:
  talus convert alps.ter -o alps.tif
  talus convert terrain/ --to mti -o tiles/ --resume
  talus convert srtm/ --to png -o game/ --normalize corpus
  talus convert level.spatial.json -o level.strings.json
  talus convert frames/ sound.wav -o film.juf --dialect blit)",
                                  declare_convert};

}  // namespace talus
