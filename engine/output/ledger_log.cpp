#include "output/ledger_log.h"

#include "core/byte_reader.h"
#include "store/file_source.h"
#include "talus/kernels.h"

namespace talus {
namespace {

Status read_facts(const Source& log, const std::function<void(const Fact&)>& visit) {
  for (StreamReader stream(log); stream.remaining() > 0;) {
    ByteReader in = TRY(stream.take(6, "a fact"));
    const auto crc = in.u32le();
    in = TRY(stream.take(in.u16le(), "a fact"));
    if (kernels::crc32(in.rest()) != crc) break;
    Fact fact{.owner = in.u64le(), .identity = in.u64le(), .proof = in.u64le()};
    if (in.overran()) break;
    fact.name = as_text(in.rest());
    visit(fact);
  }
  return {};
}

}  // namespace

void append_fact(ByteWriter& out, const Fact& fact) {
  ByteWriter body;
  body.u64le(fact.owner).u64le(fact.identity).u64le(fact.proof).text(fact.name);
  out.u32le(kernels::crc32(body.written())).u16le(body.size()).bytes(body.written());
}

bool for_each_fact(const std::string& path, const std::function<void(const Fact&)>& visit) {
  const Cancellation never;
  FileSource log(never);
  if (!log.open(path.c_str())) return stamp_of(path).has_value();
  std::ignore = read_facts(log, visit);
  return true;
}

}  // namespace talus
