#include "formats/raw/writer.h"

#include "core/text.h"
#include "formats/raw/envi.h"
#include "formats/samples_writer.h"

namespace talus::raw {

Result<RasterTarget> raster_target(const RasterRequest& request) {
  const std::string named = to_lower(request.extension);
  const DType usual = request.same_format ? request.source.coding.dtype : DType::uint16;
  const DType dtype = named == ".r16"   ? DType::uint16
                      : named == ".r32" ? DType::float32
                                        : request.options.dtype.value_or(usual);
  if (dtype == DType::int8) {
    return bad_usage("an ENVI header cannot describe int8; choose another --dtype");
  }

  const bool keeps = request.source.coding.dtype == dtype &&
                     (request.keeps_samples() || request.is_plain_uint16());
  return RasterTarget{.extension = dtype == DType::uint16    ? ".r16"
                                   : dtype == DType::float32 ? ".r32"
                                                             : ".raw",
                      .dtype = dtype,
                      .endian = request.endian(),
                      .scaling = keeps                    ? Scaling::kept
                                 : dtype == DType::uint16 ? Scaling::normalized
                                                          : Scaling::real,
                      .markers = Markers::any,
                      .max_bands = request.same_format ? request.source.bands : 1,
                      .write = write_samples,
                      .sidecar_extension = ".hdr",
                      .sidecar = format_envi_header};
}

}  // namespace talus::raw
