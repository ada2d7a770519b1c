#include "store/upload.h"

#include "codecs/digests.h"
#include "core/text.h"
#include "core/xml.h"
#include "talus/kernels.h"

namespace talus {
namespace {

constexpr const char* kMarkHeader = "x-amz-meta-talus-upload";
constexpr const char* kCrcHeader = "x-amz-checksum-crc32";
constexpr std::uint64_t kMostInAnswer = kMiB;

std::string_view media_type_of(std::string_view path) {
  constexpr std::array<std::array<std::string_view, 2>, 17> kTypes{
      {{".tif", "image/tiff"},
       {".tiff", "image/tiff"},
       {".png", "image/png"},
       {".webp", "image/webp"},
       {".exr", "image/x-exr"},
       {".terrain", "application/vnd.quantized-mesh"},
       {".pmtiles", "application/vnd.pmtiles"},
       {".mbtiles", "application/vnd.sqlite3"},
       {".glb", "model/gltf-binary"},
       {".obj", "model/obj"},
       {".stl", "model/stl"},
       {".json", "application/json"},
       {".vrt", "application/xml"},
       {".html", "text/html; charset=utf-8"},
       {".csv", "text/csv"},
       {".hdr", "text/plain"},
       {".wav", "audio/wav"}}};
  const auto* found = std::ranges::find_if(
      kTypes, [&](const auto& type) { return ends_with_any_case(path, type[0]); });
  return found != kTypes.end() ? (*found)[1] : "application/octet-stream";
}

std::string crc_in_base64(std::uint32_t crc) { return base64_of_hex(fmt::format("{:08x}", crc)); }

XmlElement xml_in(const Reply& reply) {
  return parse_xml(Source(as_bytes(trim(reply.body))), 16 * kMiB, {.is_utf8 = true})
      .value_or(XmlElement());
}

/// A checksum of the parts is the only one that some servers can keep.
bool keeps_whole_crc(const Reply& begun) {
  return begun.header("x-amz-checksum-type") == "FULL_OBJECT";
}

}  // namespace

Failure Upload::cannot_write(Error error) const {
  if (error.reaction == Reaction::fail) error.reaction = Reaction::stop_run;
  error.absence = Absence::unknown;
  return about("cannot write " + printable(path_), std::move(error));
}

Failure Upload::refused(const Reply& reply) const {
  constexpr std::array<std::string_view, 6> kOwnFaults{
      "KeyTooLongError",         "InvalidURI",          "EntityTooLarge", "InvalidObjectName",
      "XMinioInvalidObjectName", "XMinioParentIsObject"};
  const Failure failure = cannot_write(store_.refusal_in(reply).value());
  return std::ranges::count(kOwnFaults, reply.error_field("Code")) > 0
             ? with_reaction(Reaction::fail, failure)
             : failure;
}

Upload::Answer Upload::ask(Request request, const Parameters& query, Heeding heeding) {
  request.most_bytes = kMostInAnswer;
  Answer reply = store_.reply_to(TRY(store_.send(path_, std::move(request), query)), heeding);
  if (!reply) return cannot_write(reply.error());
  return reply;
}

Parameters Upload::description() const {
  Parameters headers{{"content-type", std::string(media_type_of(path_))}, {kMarkHeader, mark_}};
  // Cesium leaves it to the browser to expand a tile.
  std::array<std::byte, 2> start{};
  if (path_.ends_with(".terrain") && read_all(file_->get(), start, 0) &&
      as_text(start) == "\x1f\x8b")
    headers["content-encoding"] = "gzip";
  return headers;
}

/// Every server verifies an MD5, which is slow. So that goes along until one has confirmed a CRC.
Result<Request> Upload::request_with(ByteRange part) {
  std::optional<Digester> md5;
  if (!store_.verifies_crcs_) md5.emplace(DigestKind::md5);
  std::uint32_t crc = 0;
  const Buffer room(std::min<std::uint64_t>(part.length, kBlockSize));
  for (std::uint64_t at = part.offset; at < part.end(); at += room.size()) {
    const MutableBytes piece =
        room.bytes().first(std::min<std::uint64_t>(room.size(), part.end() - at));
    if (!read_all(file_->get(), piece, at))
      return system_failure("read the output back from TMPDIR");
    crc = kernels::crc32(piece, crc);
    if (md5) md5->add(piece);
  }
  crc_ = kernels::crc32_combine(crc_, crc, part.length);
  Request request{
      .method = "PUT", .headers = {{kCrcHeader, crc_in_base64(crc)}}, .file = file_, .part = part};
  if (md5) request.headers["content-md5"] = base64_of_hex(md5->finish());
  return request;
}

Result<std::optional<Upload::Outcome>> Upload::what_is_there() {
  const auto reply = TRY(ask({.method = "HEAD"}, {}, heeding_));
  if (reply->status == 404) return std::nullopt;
  if (reply->status != 200) return refused(*reply);
  const std::string_view mark = reply->header(kMarkHeader);
  const std::int64_t written = mark.starts_with(store_.mark_) ? nanoseconds_now() : 0;
  return Outcome{mark == mark_,
                 {FileId::of_object(path_),
                  parse_number<std::uint64_t>(reply->header("content-length")).value_or(0), written,
                  written, S_IFREG, 1, version_of_tag(reply->header("etag"))}};
}

/// Sends the request that makes the object appear.
Result<Upload::Outcome> Upload::place(Request request, const Parameters& query) {
  const bool is_conditional = keeps_ && !store_.lacks_conditions_;
  if (keeps_ && !is_conditional) {
    if (const auto there = TRY(what_is_there())) return *there;
  }
  Request sent = request;
  if (is_conditional) sent.headers["if-none-match"] = "*";
  const auto reply = TRY(ask(std::move(sent), query, heeding_));
  if (reply->status == 501 && is_conditional) {
    store_.lacks_conditions_ = true;
    return place(std::move(request), query);
  }
  if (!reply->header(kCrcHeader).empty()) store_.verifies_crcs_ = true;
  const std::string tag =
      request.file ? std::string(reply->header("etag")) : xml_in(*reply)["ETag"].text;
  if (reply->status == 200 && !tag.empty()) {
    const std::int64_t now = nanoseconds_now();
    return Outcome{true,
                   {FileId::of_object(path_), size_, now, now, S_IFREG, 1, version_of_tag(tag)}};
  }
  // An earlier try may have come through.
  if (reply->status / 100 == 2 || reply->status == 412 || reply->is_repeated) {
    const auto there = what_is_there();
    if (there && *there && ((*there)->is_placed || reply->status == 412)) return **there;
    if (!there && reply->status == 412) return Failure(there.error());
  }
  if (reply->status / 100 == 2 && reply->error_field("Code").empty())
    return cannot_write(fail(Code::io_error, "the server has not confirmed the object").value());
  return refused(*reply);
}

Result<Upload::Outcome> Upload::put_whole() {
  Request request = TRY(request_with({0, size_}));
  request.headers.merge(description());
  return place(std::move(request), {});
}

/// Returns the list of parts, as the completion needs it.
Result<std::string> Upload::send_parts(const std::string& id) {
  constexpr std::uint64_t kMostParts = 10'000;
  constexpr std::size_t kMostUnderWay = 16;
  const std::uint64_t length = std::max(8 * kMiB, (size_ + kMostParts - 1) / kMostParts);
  const std::uint64_t count = (size_ + length - 1) / length;
  std::deque<std::pair<Exchange, std::string>> under_way;
  std::string parts;
  for (std::uint64_t sent = 0, done = 0; done < count; under_way.pop_front()) {
    for (; sent < count && under_way.size() < kMostUnderWay; ++sent) {
      Request request = TRY(request_with({sent * length, std::min(length, size_ - sent * length)}));
      std::string crc = request.headers[kCrcHeader];
      under_way.emplace_back(
          TRY(store_.send(path_, std::move(request),
                          {{"partNumber", std::to_string(sent + 1)}, {"uploadId", id}})),
          std::move(crc));
    }
    const Answer answer = store_.reply_to(under_way.front().first, heeding_);
    if (!answer || (*answer)->status != 200) {
      // A part that arrives after the abort may stay in the bucket.
      for (const auto& [exchange, crc] : under_way) std::ignore = store_.wait(exchange, heeding_);
      return answer ? refused(**answer) : cannot_write(answer.error());
    }
    const Reply& reply = **answer;
    const bool is_confirmed = !reply.header(kCrcHeader).empty();
    if (is_confirmed) store_.verifies_crcs_ = true;
    parts += fmt::format(
        "<Part>{}<ETag>{}</ETag><PartNumber>{}</PartNumber></Part>",
        is_confirmed ? fmt::format("<ChecksumCRC32>{}</ChecksumCRC32>", under_way.front().second)
                     : "",
        xml_text(reply.header("etag")), ++done);
  }
  return fmt::format(
      R"(<CompleteMultipartUpload xmlns="http://s3.amazonaws.com/doc/2006-03-01/">{}</CompleteMultipartUpload>)",
      parts);
}

Result<Upload::Outcome> Upload::put_in_parts() {
  Request start{.method = "POST", .headers = description()};
  start.headers.insert(
      {{"x-amz-checksum-algorithm", "CRC32"}, {"x-amz-checksum-type", "FULL_OBJECT"}});
  // Even a run that stops must learn what it has to abort.
  const auto begun = TRY(ask(std::move(start), {{"uploads", ""}}, Heeding::nothing));
  const std::string id = xml_in(*begun)["UploadId"].text;
  Result<Outcome> outcome = [&]() -> Result<Outcome> {
    if (begun->status != 200 || id.empty()) return refused(*begun);
    Request completion{.method = "POST", .headers = {{"content-type", "application/xml"}}};
    completion.text = TRY(send_parts(id));
    if (keeps_whole_crc(*begun))
      completion.headers.insert(
          {{kCrcHeader, crc_in_base64(crc_)}, {"x-amz-checksum-type", "FULL_OBJECT"}});
    return place(std::move(completion), {{"uploadId", id}});
  }();
  if (!id.empty() && !(outcome && outcome->is_placed)) abort(id);
  if (begun->is_repeated) abort_all();
  return outcome;
}

Result<Upload::Outcome> Upload::put(Fd file, Draft::Existing existing) {
  if (heeding_ != Heeding::nothing) TRY(store_.run_.check());
  const auto stamp = stamp_of(file);
  if (!stamp) return system_failure("read the output back from TMPDIR");
  size_ = stamp->size;
  file_ = std::make_shared<const Fd>(std::move(file));
  keeps_ = existing == Draft::Existing::keep;
  return size_ > kMostInOnePart ? put_in_parts() : put_whole();
}

Status Upload::remove() {
  const auto reply = TRY(ask({.method = "DELETE"}, {}, heeding_));
  if (reply->status / 100 == 2 || reply->error_field("Code") == "NoSuchKey") return {};
  return with_reaction(Reaction::stop_run, about("cannot remove " + printable(path_),
                                                 store_.refusal_in(*reply).value()));
}

void Upload::abort(const std::string& id) {
  const Answer reply = ask({.method = "DELETE"}, {{"uploadId", id}}, Heeding::nothing);
  if (reply && ((*reply)->status / 100 == 2 || (*reply)->status == 404)) return;
  store_.run_.announce(fmt::format(
      "an unfinished upload of {} could not be aborted, and takes room; --resume tries again",
      printable(path_)));
}

void Upload::abort_all() {
  const Url url = Url::of(path_);
  const std::string key(url.path.substr(1));
  const Answer reply =
      store_.send(url.origin(), {.most_bytes = 16 * kMiB}, {{"uploads", ""}, {"prefix", key}})
          .and_then([&](const Exchange& asked) { return store_.wait(asked, Heeding::nothing); });
  if (!reply) {
    return store_.run_.announce(fmt::format("an unfinished upload of {} may remain: {}",
                                            printable(path_), reply.error().message));
  }
  const XmlElement uploads = xml_in(**reply);
  for (const XmlElement& upload : uploads.children) {
    if (upload.name == "Upload" && upload["Key"].text == key) abort(upload["UploadId"].text);
  }
}

}  // namespace talus
