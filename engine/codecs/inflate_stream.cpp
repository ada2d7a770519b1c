#include "codecs/inflate_stream.h"

#include <zlib.h>

#include <algorithm>
#include <new>

namespace talus {

namespace {

void end_stream(z_stream* stream) {
  inflateEnd(stream);
  delete stream;
}

}  // namespace

InflateStream::InflateStream(Wrapper wrapper) : stream_(new z_stream(), end_stream) {
  constexpr int kGzipFlag = 16;
  const int window_bits = wrapper == Wrapper::none   ? -MAX_WBITS
                          : wrapper == Wrapper::gzip ? MAX_WBITS + kGzipFlag
                                                     : MAX_WBITS;
  if (inflateInit2(stream_.get(), window_bits) != Z_OK) throw std::bad_alloc();
}

InflateStream::InflateStream(const InflateStream& other)
    : stream_(new z_stream(), end_stream), ended_(other.ended_) {
  if (inflateCopy(stream_.get(), other.stream_.get()) != Z_OK) throw std::bad_alloc();
}

InflateStream& InflateStream::operator=(InflateStream other) noexcept {
  stream_ = std::move(other.stream_);
  ended_ = other.ended_;
  return *this;
}

Result<Bytes> InflateStream::inflate(Bytes& in, MutableBytes out) {
  const auto offered = static_cast<uInt>(std::min(in.size(), kBlockSize));
  const auto room = static_cast<uInt>(std::min(out.size(), kBlockSize));
  stream_->next_in = reinterpret_cast<const Bytef*>(in.data());
  stream_->avail_in = offered;
  stream_->next_out = reinterpret_cast<Bytef*>(out.data());
  stream_->avail_out = room;
  const int outcome = ::inflate(stream_.get(), Z_NO_FLUSH);
  in = in.subspan(offered - stream_->avail_in);
  ended_ = outcome == Z_STREAM_END;
  if (ended_ || outcome == Z_OK || outcome == Z_BUF_ERROR) {
    return out.first(room - stream_->avail_out);
  }
  const std::string_view cause = stream_->msg != nullptr ? stream_->msg : zError(outcome);
  if (cause == "incorrect data check") {
    return fail(Code::payload_checksum_mismatch,
                "the inflated bytes do not give the stored checksum");
  }
  return fail(Code::decompression_failed, "the compressed data is damaged: {}", cause);
}

void InflateStream::restart() {
  inflateReset(stream_.get());
  ended_ = false;
}

}  // namespace talus
