// A planned conversion of one input: which files it yields, and how to write them.
#pragma once

#include <string>

#include "core/sink.h"

namespace talus {

struct Conversion {
  /// The files go into a folder named after the input, rather than beside each other.
  bool in_folder = false;
  std::size_t count = 1;
  /// The files come in pairs: samples, and then their header.
  bool has_headers = false;
  std::function<std::string(std::size_t index, std::string_view stem)> name;
  std::function<Status(Outputs&)> write;
};

inline Conversion single_file(std::string_view extension, Fill fill,
                              std::vector<SummaryNote> notes = {}) {
  return {
      .name = [=](std::size_t, std::string_view stem) { return std::string(stem) += extension; },
      .write =
          [fill = std::move(fill), notes = std::move(notes)](Outputs& outputs) {
            for (const SummaryNote note : notes) outputs.note(note);
            return outputs.write(0, fill);
          }};
}

}  // namespace talus
