// What game engines take, and what to type into their import dialogs.
#pragma once

#include "core/result.h"
#include "core/value.h"
#include "formats/format.h"
#include "talus/options.h"

namespace talus {

/// Sets the format, the type, the order of rows and the overlap. Fails if the options contradict
/// the engine.
Status adapt_to_engine(GameEngine engine, WriteOptions& options);

/// The size that the engine takes which is nearest to this one, or the largest that is within it.
Size size_for_engine(GameEngine engine, const WriteOptions& options, double width, double height,
                     bool is_limit);

/// With the names that the engine wants for tiles.
Conversion for_engine(GameEngine engine, Conversion conversion);

struct ImportSettings {
  Fields numbers;
  std::string advice;
  std::string excess;  ///< what the engine would clamp, if anything
};
/// `range` is what the samples 0 to 65535 span. With tiles, `size` is that of one.
ImportSettings import_settings(GameEngine engine, Size size, double spacing, Range range,
                               bool is_in_metres);

}  // namespace talus
