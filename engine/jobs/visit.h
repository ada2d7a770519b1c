// Applies an action to a file on disk, or to each member if it is an archive.
#pragma once

#include "jobs/examine.h"

namespace talus {

struct Visit {
  Record record;  ///< of the file itself. An archive's members are published as they go.
  bool is_abandoned = false;
  bool is_covered_by_members = false;  ///< so the record would add nothing
  bool has_failed_member = false;
};

/// `source` is that of the file, or a view of it.
Visit visit_file(Run& run, const Action& action, const DiskFile& file, const Source& source,
                 bool named);

Failure changed_while_read();

/// One pass over the inputs, with a record for each.
Status act_on_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs);

/// One pass that publishes only the records that are `wanted`.
Status scan_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs,
                   const std::function<bool(const Record&)>& wanted);

}  // namespace talus
