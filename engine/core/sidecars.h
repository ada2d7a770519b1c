// The files beside a file, which may say how to read it: headers, world files and masks.
#pragma once

#include <memory>

#include "core/memory_budget.h"
#include "core/source.h"

namespace talus {

struct Sidecar {
  std::string name;
  std::shared_ptr<const Source> bytes;
};

/// A sidecar is named `stem` and `extension`. The extension may be in any case, and on disk ".gz"
/// may follow it.
class Sidecars : Pinned {
 public:
  virtual ~Sidecars() = default;

  [[nodiscard]] virtual bool has(std::string_view stem, std::string_view extension) const = 0;

  /// Nothing if there is no such file.
  virtual Result<std::optional<Sidecar>> open(std::string_view stem, std::string_view extension,
                                              Allowance& memory) = 0;
};

}  // namespace talus
