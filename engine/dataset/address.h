// Where a file lies. An address holds nothing open, and is enough to open the file again.
#pragma once

#include <memory>

#include "store/posix.h"

namespace talus {

class Container;
class Neighbours;
namespace vrt {
struct Part;
}

struct Address {
  std::string path;        ///< as records spell it: "store/a.zip!/b.hgt" for a member
  std::string relative;    ///< below the root
  FileId id;               ///< of the file on disk
  bool named = false;      ///< on the command line
  std::uint32_t root = 0;  ///< the number of the PATH that led to it
  /// Why it cannot be read: it is a link or a device, say, or a folder that cannot be listed.
  std::shared_ptr<const Error> obstacle;
  /// What else its folder holds, if a walk has told.
  std::shared_ptr<Neighbours> neighbours;

  /// How a VRT shows it, if one has led here.
  std::shared_ptr<const vrt::Part> part;
  /// For a member, the archive that it lies in and its number there.
  std::shared_ptr<const Container> container;
  std::size_t member = 0;
  std::size_t archive_path_length = 0;

  [[nodiscard]] bool is_member() const { return container != nullptr; }
};

}  // namespace talus
