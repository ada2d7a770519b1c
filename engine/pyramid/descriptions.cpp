#include "pyramid/descriptions.h"

#include "core/json_writer.h"
#include "core/xml.h"

namespace talus {
namespace {

constexpr std::string_view kViewer =
#include "viewer.html.inc"
    ;

constexpr std::string_view kGlobe =
#include "globe.html.inc"
    ;

constexpr std::string_view kReliefPage =
#include "relief.html.inc"
    ;

Description page_from(std::string_view model, std::string_view name) {
  constexpr std::string_view kTitle = "NAME";
  return {kPageName, std::string(model).replace(model.find(kTitle), kTitle.size(), xml_text(name))};
}

Fields source_fields(const TileSet& set, MeshKind kind, std::string_view address = "") {
  const auto& [west, south, east, north] = set.bounds;
  // The second is what the reference client of MTI1 fills in.
  const std::string name =
      kind == MeshKind::xyz ? "{z}/{x}/{y}" : fmt::format("{{jismesh-lv{}}}", set.max_zoom);
  Fields fields{{"tiles", List{fmt::format("{}{}{}", address, name, set.extension)}},
                {"bounds", std::array{west, south, east, north}},
                {"minzoom", set.min_zoom},
                {"maxzoom", set.max_zoom},
                {"tileSize", set.tile_size}};
  if (!set.attribution.empty()) fields.push_back({"attribution", set.attribution});
  if (!set.encoding.empty()) fields.push_back({"encoding", set.encoding});
  return fields;
}

std::string tile_json(const TileSet& set, MeshKind kind, std::string_view address) {
  Fields fields = source_fields(set, kind, address);
  fields.insert(fields.begin(),
                {{"tilejson", "3.0.0"}, {"name", set.name}, {"format", set.format}});
  fields.push_back({"center", List{set.centre[0], set.centre[1], set.centre_zoom}});
  if (set.complete_zoom) fields.push_back({"complete_zoom", *set.complete_zoom});
  if (kind != MeshKind::xyz) fields.push_back({"mesh_kind", "jis-x0410"});
  return to_json(fields) + '\n';
}

/// MapLibre wants one source for the shading and another for the relief.
std::string style_json(const TileSet& set) {
  Fields source = source_fields(set, MeshKind::xyz);
  source.push_back({"type", "raster-dem"});
  const Fields ground{
      {"id", "ground"}, {"type", "background"}, {"paint", Fields{{"background-color", "#b9c79c"}}}};
  const Fields shade{
      {"id", "hillshade"},
      {"type", "hillshade"},
      {"source", "hillshade"},
      {"paint", Fields{{"hillshade-exaggeration", 1}, {"hillshade-shadow-color", "#101810"}}}};
  return to_json(Fields{{"version", 8},
                        {"name", set.name},
                        {"center", set.centre},
                        {"zoom", set.centre_zoom},
                        {"sources", Fields{{"terrain", source}, {"hillshade", source}}},
                        {"terrain", Fields{{"source", "terrain"}, {"exaggeration", 1}}},
                        {"layers", List{ground, shade}}}) +
         '\n';
}

}  // namespace

Description relief_page(std::string_view name, bool is_mesh) {
  constexpr std::string_view kLibrary = "LIBRARY", kScript = "<script src=\"";
  std::string_view library = is_mesh ? kGlobe : kViewer;
  library.remove_prefix(library.find(kScript) + kScript.size());
  return page_from(std::string(kReliefPage)
                       .replace(kReliefPage.find(kLibrary), kLibrary.size(),
                                library.substr(0, library.find('"'))),
                   name);
}

Description globe_page(std::string_view name) { return page_from(kGlobe, name); }

std::vector<Description> describe_tiles(const TileSet& set, MeshKind kind,
                                        std::string_view address) {
  std::vector<Description> files;
  if (!set.encoding.empty() && kind == MeshKind::xyz)
    files = {{"style.json", style_json(set)}, page_from(kViewer, set.name)};
  files.push_back({kTileJsonName, tile_json(set, kind, address)});
  return files;
}

std::string as_inert_html(std::string_view text) {
  std::string html;
  for (; !text.empty(); text.remove_prefix(1)) {
    const bool may_begin_entity = text[0] == '&' && !text.starts_with("& ");
    html += text[0] == '<'     ? "&lt;"
            : text[0] == '>'   ? "&gt;"
            : may_begin_entity ? "&amp;"
                               : text.substr(0, 1);
  }
  return html;
}

}  // namespace talus
