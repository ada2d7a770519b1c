// The public face of a record.
#pragma once

#include "core/record.h"
#include "talus/talus.h"

namespace talus {

inline FileReport file_report(const Record& record) {
  return {record.path,  record.verdict(), record.format, record.dialect,
          record.bytes, record.findings,  record.output};
}

}  // namespace talus
