#include "formats/raw/header.h"

#include "core/path.h"
#include "core/text.h"
#include "formats/foreign.h"
#include "formats/georeferencing/sidecar_files.h"
#include "formats/raw/envi.h"
#include "formats/raw/esri.h"
#include "formats/registry.h"

namespace talus::raw {
namespace {

constexpr std::array<std::string_view, 12> kUsualExtensions{".r16", ".r32", ".raw", ".dat",
                                                            ".img", ".bil", ".bip", ".bsq",
                                                            ".flt", ".bin", ".dem", ".envi"};

bool has_usual_name(std::string_view name) {
  return name.find('.') == std::string_view::npos ||
         std::ranges::any_of(kUsualExtensions, std::bind_front(ends_with_any_case, name));
}

/// Whether another file of the same stem has just the size that the header asks for.
bool belongs_to_sibling(const Input& input, const Layout& layout) {
  return std::ranges::any_of(kUsualExtensions, [&](std::string_view extension) {
    return input.memory.lend([&] {
      const auto sibling =
          open_sidecar(input, before_last_dot(input.name), extension).value_or(std::nullopt);
      return sibling && sibling->bytes->size() == layout.end();
    });
  });
}

bool looks_like_text(const Source& source) {
  const std::string text = decode_text_file(
      as_text(source.head().first(std::min<std::size_t>(source.head().size(), 512))));
  return std::ranges::none_of(text, [](unsigned char c) { return c < '\t'; });
}

}  // namespace

Result<std::optional<Layout>> layout_from_header(const Input& input) {
  for (const std::string_view stem : {input.name, before_last_dot(input.name)}) {
    const auto header = TRY(open_sidecar(input, stem, ".hdr"));
    if (!header || header->bytes->size() > kMiB) continue;
    const std::string text = TRY(text_of(*header));
    if (!is_envi_header(text) && !is_esri_header(text)) {
      input.findings.warn(
          fail(Code::inconsistent_field, "{} is no ENVI header, and is ignored", header->name));
      continue;
    }
    Layout layout =
        TRY(is_envi_header(text) ? parse_envi_header(text) : parse_esri_header(text, input));
    if (stem == input.name || layout.end() == input.source.size() ||
        !belongs_to_sibling(input, layout))
      return layout;
    input.findings.warn(
        fail(Code::inconsistent_field, "{} describes another file, and is ignored", header->name));
  }
  return std::nullopt;
}

bool is_described_by_header(const Input& input) {
  if (input.sidecars == nullptr) return false;
  const bool has_own = input.sidecars->has(input.name, ".hdr");
  if (!has_own && !input.sidecars->has(before_last_dot(input.name), ".hdr")) return false;
  if (promised_format(input.name) != nullptr || is_sidecar_name(input.name)) return false;

  Findings ignored;
  const auto layout = input.memory.lend([&] {
    return layout_from_header(
        {input.source, input.name, input.options, input.memory, ignored, input.sidecars});
  });
  if (layout && !*layout) return false;
  if (has_own || has_usual_name(input.name)) return true;
  // Notes and previews share the stem too. What is neither, but has the wrong size, is damaged.
  return layout && ((*layout)->end() == input.source.size() ||
                    !(looks_like_text(input.source) || describe_foreign(input.source, input.name)));
}

}  // namespace talus::raw
