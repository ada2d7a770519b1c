// `talus inspect`.
#pragma once

#include "dataset/run.h"

namespace talus {

Status inspect(Run& run, bool with_statistics);

}  // namespace talus
