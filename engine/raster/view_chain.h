// Views on top of a raster, each on the one before.
#pragma once

#include <memory>
#include <vector>

#include "raster/raster.h"

namespace talus {

class ViewChain {
 public:
  /// `base` must outlive the chain.
  explicit ViewChain(Raster& base) : top_(&base) {}

  [[nodiscard]] Raster& top() const { return *top_; }
  [[nodiscard]] const RasterInfo& info() const { return top_->info(); }

  /// A view takes its source as its first argument.
  template <class View, class... Arguments>
  void add(Arguments&&... arguments) {
    top_ = views_.emplace_back(std::make_unique<View>(*top_, std::forward<Arguments>(arguments)...))
               .get();
  }

 private:
  std::vector<std::unique_ptr<Raster>> views_;
  Raster* top_;
};

}  // namespace talus
