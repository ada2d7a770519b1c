// Makes the checksums of a mutated file right again, so that the fuzzer reaches the decoders.
#pragma once

#include <string>
#include <string_view>

namespace talus::fuzz {

void repair_checksums(std::string_view format, std::string& file);

}  // namespace talus::fuzz
