#include "surface/ending.h"

namespace talus {

Status conclude(Run& run, Sources& sources, Outcome outcome) {
  TRY(run.check());
  if (sources.is_spoilt()) {
    TRY(sources.check_rest());
    sources.publish("", "");
    run.summary().notes.push_back(
        fmt::format("{} was not made, because an input failed{}", outcome.output.path,
                    sources.index().entries.empty() ? "" : "; --skip-damaged goes on without it"));
    return {};
  }
  if (!outcome.status) {
    const Error& error = outcome.status.error();
    const bool is_refusal = error.code == Code::output_exists ||
                            error.code == Code::output_collision ||
                            error.code == Code::value_out_of_range;
    if (!is_refusal) return outcome.status;
    outcome.output.findings.add_error(error);
    outcome.unread_reason = "the output failed";
  }
  sources.publish(outcome.status ? outcome.output.path : "", outcome.unread_reason);
  if (outcome.status)
    std::ranges::copy(sources.doubts(), std::back_inserter(outcome.output.findings));
  run.summary().heeded |= outcome.output.findings.heeded;
  outcome.output.is_output = true;
  if (!outcome.output.findings.empty()) run.publish({&outcome.output, 1});
  return {};
}

}  // namespace talus
