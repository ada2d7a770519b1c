// --against: what has changed since an earlier report of `talus bench`.
#pragma once

#include "dataset/run.h"

namespace talus {

/// The summary in a report of JSON Lines.
Result<Value> earlier_results(Run& run, const std::string& path);

/// Adds "against" to a summary that has its trials, and notes what makes the two runs unlike.
void hold_against(const Value& earlier, Summary& summary);

}  // namespace talus
