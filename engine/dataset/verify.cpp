#include "dataset/verify.h"

#include "dataset/visit.h"
#include "output/option_checks.h"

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
