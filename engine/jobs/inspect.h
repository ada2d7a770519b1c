// `talus inspect`.
#pragma once

#include "jobs/run.h"

namespace talus {

Status inspect(Run& run, bool with_statistics);

}  // namespace talus
