#include "surface/open_source.h"

#include "core/text.h"
#include "dataset/check.h"
#include "formats/registry.h"
#include "raster/colours.h"
#include "raster/held_view.h"
#include "raster/shifted_view.h"
#include "surface/canvas.h"
#include "dataset/dataset.h"

namespace talus {

Status OpenSource::open(const SourceRules& rules, std::uint32_t level, bool is_read_in_blocks) {
  file_ = TRY(ReopenedFile::open(entry_.address, run_));
  File& file = file_->file();
  const FileStamp& stamp = file.on_disk()->stamp();
  if (!stamp.is_same_version(entry_.stamp)) return changed_while_read();
  if (!is_read_in_blocks || !file.reads_in_place()) TRY(file.load(memory_, findings_));
  options_ = with_stated_encoding(run_.read_options(),
                                  rules.band ? std::nullopt : entry_.pyramid.encoding);
  input_ = std::make_unique<Input>(input_of(file, options_, memory_, findings_));
  document_ = TRY(open_document(*entry_.format, *input_));

  ViewChain views = TRY(heights_of(*document_, entry_.address, rules.band));
  const RasterInfo info = views.info();
  if (info.width != entry_.grid.width || info.height != entry_.grid.height ||
      info.bands != entry_.bands || !is_same_coding(info.coding, entry_.coding) ||
      (!entry_.is_placed_by_name && info.geotransform != entry_.grid.geotransform) ||
      document_->overviews().size() < level) {
    return changed_while_read();
  }
  views_ = std::make_unique<ViewChain>(
      level == 0 ? std::move(views)
                 : TRY(heights_of(*document_, entry_.address, rules.band, level)));

  if (shift_ != nullptr) {
    views_->add<HeldView>(kResampledCoding, /*drops_infinities=*/false);
    views_->add<ShiftedView>(*shift_);
  }
  TRY(document_->export_to({}));  // says what the raster leaves out
  warn_of_other_encoding(run_.read_options().input_encoding, entry_.pyramid.encoding, findings_);
  if (!info.unit.is_known) {
    findings_.warn(fail(Code::not_representable,
                        R"(the unit "{}" is unknown, and counts as metres; use --input-unit)",
                        printable(info.unit.name)));
  }
  return {};
}

Status OpenSource::finish() {
  if (!raster().blocks()) TRY(document_->verify());
  return file_->file().on_disk()->has_changed() ? changed_while_read() : Status();
}

}  // namespace talus
