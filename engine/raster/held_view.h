// The samples of an input in the one coding that a job holds all its inputs in.
#pragma once

#include "raster/views.h"

namespace talus {

/// Its byte order is the machine's, and the rows that it reads are packed in the scratch buffer.
class HeldView final : public RasterView {
 public:
  /// To drop infinities, `coding` must be of float32.
  HeldView(Raster& source, const Coding& coding, bool drops_infinities);
  Result<Rows> read(const Window& window, Buffer& scratch) override;

 private:
  [[nodiscard]] bool is_as_is() const;
  void recode(Bytes in, MutableBytes out, Buffer& swapped) const;
  void drop_infinities(MutableBytes out) const;

  bool drops_infinities_;
};

}  // namespace talus
