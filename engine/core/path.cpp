#include "core/path.h"

#include <filesystem>

#include "core/text.h"

namespace talus {

std::string parent_of(const std::string& path) { return std::filesystem::path(path).parent_path(); }

std::string confined_path(std::string_view path) {
  std::string confined;
  for (const std::string_view part : split(path, '/')) {
    if (part != "." && part != "..") confined = join_path(confined, part);
  }
  return confined;
}

}  // namespace talus
