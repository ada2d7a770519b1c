#include "jobs/verify.h"

#include "jobs/option_checks.h"
#include "jobs/visit.h"

namespace talus {

Status read_inputs(Run& run, const Action& action) {
  run.follow_indexes().wants_files_only = true;
  TRY(run.inputs().check());
  TRY(act_on_inputs(run, action, run.inputs().walk()));
  note_idle_flags(run.read_options(), {}, run.summary());
  return {};
}

Status verify(Run& run) { return read_inputs(run, verification()); }

}  // namespace talus
