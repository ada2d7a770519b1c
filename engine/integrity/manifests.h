// Holds the files of a sweep against the lists of --manifest.
#pragma once

#include <map>

#include "dataset/run.h"
#include "integrity/digest_list.h"

namespace talus {

class Manifests {
 public:
  struct Promise {
    std::vector<ListedFile> digests;  ///< each with the path of its list
    std::atomic<bool> is_met = false;
  };

  Status load(const std::vector<std::string>& paths, const Context& context);

  /// Null if no list has the file. Threads may call at the same time.
  Promise* meet(const std::string& path);

  /// For a file that no list has: warns if it lies in the payload of a bag.
  void note_if_stray(Record& record) const;
  /// Publishes the listed files that should lie below the PATHs and do not.
  Status report_unmet(Run& run);

 private:
  Status add(const std::string& path, const Context& context);

  std::map<std::string, Promise> promises_;  // by absolute path
  std::map<std::string, std::string>
      by_composed_;  // those that are not ASCII, by their Unicode form C
  std::vector<std::string> payloads_;
};

}  // namespace talus
