#include "output/vrt_writer.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "core/xml.h"
#include "formats/archives/container.h"
#include "formats/vrt/vrt.h"
#include "geo/vertical.h"
#include "kernels/dtype.h"
#include "output/output_folder.h"
#include "store/url.h"
#include "surface/framing.h"
#include "surface/inputs.h"
#include "surface/mosaic.h"

namespace talus {
namespace {

std::string_view type_name(DType dtype) {
  return vrt::kTypeNames.at(static_cast<std::size_t>(dtype));
}

/// A VRT can only say what to do with the samples that GDAL finds in a file.
Status check_expressible(const ReadOptions& read, const MosaicJob& job) {
  if (read.input_encoding != PngEncoding::grey || read.input_size || read.input_dtype ||
      read.input_endian || !read.input_variable.empty())
    return bad_usage(
        "a VRT cannot say --input-encoding, --input-size, --input-dtype, --input-endian or "
        "--input-variable; convert those files first");
  if (!job.surface.vertical.empty() || job.surface.blend > 0 || job.surface.fill_voids > 0 ||
      job.grid.engine || !job.grid.crs.empty() || job.write.dtype || job.write.split ||
      job.write.fill || job.write.nodata || job.write.precision || job.write.max_error ||
      job.write.unit || job.write.flip_y || job.write.normalize != WriteOptions().normalize)
    return bad_usage(
        "a VRT only lists its inputs; give the flags that change them when you read it");
  return {};
}

/// A VRT in a system of depths has to give depths.
Coding stated_coding(const IndexedInput& entry, const Crs& crs) {
  return crs.is_depth ? negated(entry.coding) : entry.coding;
}

/// The inputs' own, if they share it, and else metres as floats.
Coding coding_for(const InputIndex& index, const ChosenFrame& chosen) {
  const Coding& first = index.entries[0].coding;

  const bool is_covered =
      chosen.copied && cover(*chosen.copied, {0, 0, chosen.frame.width, chosen.frame.height});
  if (!stated_coding(index.entries[0], chosen.crs).is_scaled() && (first.nodata || is_covered) &&
      std::ranges::all_of(index.entries, std::bind_front(is_same_coding, first),
                          &IndexedInput::coding))
    return stated_coding(index.entries[0], chosen.crs);
  return {.dtype = float_for_all(index), .nodata = NAN};
}

std::string filename_element(const Address& address, const std::string& folder) {
  std::string name =
      address.is_member() ? address.path.substr(0, address.archive_path_length) : address.path;
  const auto packing = packing_by_name(name);
  const auto remote = gdal_name_of(name);
  const bool is_relative = !remote && !packing;
  name = remote ? *remote : is_relative ? path_from(resolved(folder + "."), name) : resolved(name);
  if (address.is_member()) {
    name = fmt::format("/vsi{}/{{{}}}/{}", packing == Packing::zip ? "zip" : "tar", name,
                       address.path.substr(address.archive_path_length + 2));
  } else if (packing) {
    name.insert(0, "/vsigzip/");
  }
  return fmt::format(R"(<SourceFilename relativeToVRT="{:d}">{}</SourceFilename>)", is_relative,
                     xml_text(name));
}

Result<std::string> source_element(const IndexedInput& entry, std::uint32_t band,
                                   const ChosenFrame& chosen, const std::string& folder) {
  const Affine& grid = chosen.frame.geotransform;
  const Address& address = entry.address;
  const Frame& own = entry.grid;
  const auto [left, top] = grid.sample_at(own.geotransform.x, own.geotransform.y);
  const Affine across = own.geotransform.from(own.width, 0);
  const Affine down = own.geotransform.from(0, own.height);
  const auto [right, also_top] = grid.sample_at(across.x, across.y);
  const auto [also_left, bottom] = grid.sample_at(down.x, down.y);
  if (address.part || is_in_tile_store(address) || entry.is_flipped || right <= left ||
      bottom <= top || std::abs(also_top - top) + std::abs(also_left - left) > 0.01 ||
      printable(address.path) != address.path) {
    return fail(Code::not_representable,
                "a VRT cannot list {}: it is part of a VRT or a tile store, is turned, or has an "
                "unprintable name",
                printable(address.path));
  }
  // GDAL would interpolate for the sake of a rounding error.
  const auto snapped = [](double at) {
    return std::abs(at - std::round(at)) < 1e-3 ? std::round(at) + 0.0 : at;
  };
  std::string text = fmt::format(R"(    <ComplexSource>
      {0}
      <SourceBand>{1}</SourceBand>
      <SourceProperties RasterXSize="{2}" RasterYSize="{3}" DataType="{4}"/>
      <SrcRect xOff="0" yOff="0" xSize="{2}" ySize="{3}"/>
      <DstRect xOff="{5}" yOff="{6}" xSize="{7}" ySize="{8}"/>
)",
                                 filename_element(address, folder), band, own.width, own.height,
                                 type_name(entry.coding.dtype), snapped(left), snapped(top),
                                 snapped(right - left), snapped(bottom - top));
  const Coding coding = stated_coding(entry, chosen.crs);
  if (entry.is_masked) text += "      <UseMaskBand>true</UseMaskBand>\n";
  if (coding.nodata && !entry.is_masked)
    text += fmt::format("      <NODATA>{}</NODATA>\n", *coding.nodata);
  if (coding.is_scaled())
    text += fmt::format("      <ScaleOffset>{}</ScaleOffset>\n      <ScaleRatio>{}</ScaleRatio>\n",
                        coding.offset, coding.scale);
  return text + "    </ComplexSource>\n";
}

/// A vertical system that PROJ cannot join to this plane, such as an ellipsoid, goes into an item.
Result<std::string> system_elements(const Crs& crs) {
  const auto element = [](const std::string& text) {
    return fmt::format("  <SRS>{}</SRS>\n", xml_text(text));
  };
  if (crs.vertical_epsg == 0) return element(crs.definition());
  const std::string apart = element(crs.definition()) +
                            fmt::format("  <Metadata><MDI key=\"{}\">EPSG:{}</MDI></Metadata>\n",
                                        vrt::kVerticalItem, crs.vertical_epsg);
  if (crs.epsg == 0 && TRY(vertical_system(crs.vertical_epsg)).datum.empty()) return apart;
  const std::string text =
      crs.epsg != 0
          ? fmt::format("EPSG:{}+{}", crs.epsg, crs.vertical_epsg)
          : fmt::format(R"(COMPD_CS["unknown",{},{}])", TRY(wkt_of(crs.wkt, WktDialect::gdal)),
                        TRY(wkt_of(fmt::format("EPSG:{}", crs.vertical_epsg), WktDialect::gdal)));
  return resolve_crs(text).value_or(Crs()).vertical_epsg == crs.vertical_epsg ? element(text)
                                                                              : apart;
}

Status write_document(const InputIndex& index, const MosaicJob& job, const ChosenFrame& chosen,
                      bool restates_unit, Sink& sink) {
  const Frame& frame = chosen.frame;
  const Coding coding = coding_for(index, chosen);
  const auto put = [&](const std::string& text) { return sink.append(as_bytes(text)); };
  TRY(
      put(fmt::format("<VRTDataset rasterXSize=\"{}\" rasterYSize=\"{}\">\n{}  "
                      "<GeoTransform>{}</GeoTransform>\n",
                      frame.width, frame.height, TRY(system_elements(chosen.crs)),
                      fmt::join(std::bit_cast<std::array<double, 6>>(frame.geotransform), ", "))));
  // The input that wins comes later.
  std::vector<const IndexedInput*> entries;
  for (const IndexedInput& entry : index.entries) entries.push_back(&entry);
  std::ranges::stable_sort(entries, {}, [](const IndexedInput* entry) {
    return std::pair(entry->grid.precedence,
                     -coarseness_of(entry->grid.geotransform.area(), {}, 0));
  });
  for (std::uint32_t band = 1; band <= index.grids.bands; ++band) {
    TRY(put(fmt::format("  <VRTRasterBand dataType=\"{}\" band=\"{}\">\n", type_name(coding.dtype),
                        band)));
    if (chosen.crs.vertical_epsg != 0 || restates_unit) TRY(put("    <UnitType>m</UnitType>\n"));
    if (coding.nodata) TRY(put(fmt::format("    <NoDataValue>{}</NoDataValue>\n", *coding.nodata)));
    for (const IndexedInput* entry : entries)
      TRY(put(TRY(source_element(*entry, job.write.band.value_or(band), chosen,
                                 std::string(folder_of(job.output))))));
    TRY(put("  </VRTRasterBand>\n"));
  }
  return put("</VRTDataset>\n");
}

Status deliver_document(Run& run, const MosaicJob& job, const SurfaceInputs& inputs) {
  const InputIndex& index = inputs.index();
  if (!job.write.band && std::ranges::any_of(index.entries, [](const IndexedInput& entry) {
        return entry.pyramid.encoding.has_value();
      }))
    return bad_usage("a VRT cannot say that colours are heights; convert those tiles first");
  if (!run.store_of(job.output).is_local() &&
      std::ranges::any_of(index.entries, [&](const IndexedInput& entry) {
        return run.store_of(entry.address.path).is_local();
      }))
    return bad_usage("a VRT in a bucket cannot name files on this machine; upload them first");
  if (index.grids.systems.size() > 1)
    return bad_usage("a VRT has one coordinate system, and the inputs have {}; write one for each",
                     index.grids.systems.size());
  if (!index.datums.doubts.empty() ||
      (index.datums.changes_heights() && index.grids.systems[0].vertical_epsg == 0))
    return bad_usage(
        "a VRT has one vertical system, and the inputs have several; write one for each");

  const ChosenFrame chosen = TRY(choose_frame(
      index.grids, {"", wanted_bounds(job.surface), job.grid.size, job.write.spacing}));
  const OutputPaths paths = OutputPaths::of_file(job.output);
  OutputFolder output_folder(run, job, paths.folder, /*is_one_file=*/true,
                             std::bind_front(&SurfaceInputs::is_input, &inputs));
  Allowance memory(run.memory());
  TRY(output_folder.open());
  // To write it again costs no more than to find out whether that is needed.
  const OutputOrder order{
      paths, {hash_of_all(file_name(job.output)), hash_of_all(nanoseconds_now())}, &memory};
  if (!TRY(output_folder.is_finished(order)) && !job.dry_run) {
    TRY(output_folder.deliver(order, [&](Outputs& outputs) {
      return outputs.write(0, [&](Sink& sink) {
        return write_document(index, job, chosen, run.read_options().input_unit.has_value(), sink);
      });
    }));
  }
  if (std::ranges::any_of(index.entries, [&](const IndexedInput& entry) {
        return run.store_of(entry.address.path).has_secret(entry.address.path);
      }))
    run.summary().notes.emplace_back(
        "the VRT has the addresses without their queries and passwords, so it may not be able to "
        "read them");
  return output_folder.close();
}

}  // namespace

Status write_vrt(Run& run, const MosaicJob& job) {
  TRY(check_expressible(run.read_options(), job));
  const InputRules rules{job.surface, job.write.band};
  SurfaceInputs inputs(run, rules, TRY(index_inputs(run, rules)));
  Record output{.path = job.output, .format = "vrt", .is_output = true};
  if (inputs.is_spoilt()) {
    run.summary().notes.push_back(
        fmt::format("{} was not made, because an input failed", job.output));
  } else if (Status written = deliver_document(run, job, inputs); !written) {
    if (written.error().code != Code::output_exists &&
        written.error().code != Code::output_collision)
      return written;
    output.findings.add_error(written.error());
    run.publish({&output, 1});
  }
  inputs.publish(inputs.is_spoilt() || output.failed() ? "" : job.output, "");
  return {};
}

}  // namespace talus
