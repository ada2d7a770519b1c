// Every shard lists both trees whole and pairs all files, so that all agree on who has which.
#include "proof/compare.h"

#include "core/text.h"
#include "dataset/check.h"
#include "dataset/tree.h"
#include "formats/georeferencing/sidecar_files.h"
#include "formats/registry.h"

namespace talus {
namespace {

constexpr std::size_t kNoPartner = std::numeric_limits<std::size_t>::max();

/// The numbers of the files whose paths begin so.
std::pair<std::size_t, std::size_t> files_from(const Tree& tree, const std::string& start) {
  const auto first = std::ranges::lower_bound(tree, start, {}, &TreeFile::relative);
  const auto end = std::partition_point(
      first, tree.end(), [&](const TreeFile& file) { return file.relative.starts_with(start); });
  return {first - tree.begin(), end - tree.begin()};
}

bool has_file(const Tree& tree, const std::string& relative) {
  return std::ranges::binary_search(tree, relative, {}, &TreeFile::relative);
}

bool is_sidecar(const TreeFile& file) {
  const std::string_view name = without_suffix(file.relative, ".gz");
  return is_sidecar_name(name) || ends_with_any_case(name, ".sgrd") ||
         ends_with_any_case(name, ".ige");
}

/// The files that a sidecar may speak of: a.tif for a.tfw, and for a.tif.aux.xml.
std::vector<std::size_t> subjects_of(const TreeFile& sidecar, const Tree& tree) {
  const std::string_view name = without_suffix(sidecar.relative, ".gz");
  const std::string stem(ends_with_any_case(name, ".aux.xml") ? without_suffix(name, ".aux.xml")
                                                              : before_last_dot(name));
  std::vector<std::size_t> subjects;
  if (has_file(tree, stem)) subjects.push_back(files_from(tree, stem).first);
  for (auto [index, end] = files_from(tree, stem + '.'); index < end; ++index) {
    if (!is_sidecar(tree[index]) && without_extension(tree[index].relative) == stem)
      subjects.push_back(index);
  }
  return subjects;
}

/// A .prj may serve a shapefile too.
bool serves_shapefile(const TreeFile& sidecar, const Tree& tree) {
  return ends_with_any_case(sidecar.relative, ".prj") &&
         std::ranges::any_of(subjects_of(sidecar, tree), [&](std::size_t subject) {
           return ends_with_any_case(tree[subject].relative, ".shp");
         });
}

class Comparison {
 public:
  Comparison(Run& run, const CompareOptions& options)
      : run_(run), options_(options), selection_(run.inputs().selection) {}

  Status compare_all() {
    TRY(list_both());
    if (ours_.empty() && run_.summary().files() == 0) return bad_usage("no file matched");
    pair_up();
    TRY(for_each_index(ours_.size(), [&](std::size_t index) {
      if (is_in_shard(ours_[index])) compare_one(index);
      return run_.check();
    }));
    for (std::size_t index = 0; index < theirs_.size(); ++index) {
      if (!is_taken_[index]) report_extra(theirs_[index]);
    }
    run_.note_idle_options();
    return run_.check();
  }

 private:
  [[nodiscard]] bool is_in_shard(const TreeFile& file) const {
    return Selection{.shard = selection_.shard}.takes_file(file.relative);
  }

  /// A root that is an archive stands for its members.
  Result<Tree> list_root(const std::string& root, const Selection& selection, bool& is_one_file) {
    if (run_.inputs().kind_of(root).is_folder()) return list_tree(run_, root, selection);
    TRY(run_.inputs().check_path(root));
    const Address address{.path = root, .relative = std::string(file_name(root))};
    Tree tree;
    is_one_file = !TRY(add_members(run_, address, "", tree));
    if (is_one_file) tree.emplace_back(address);
    sort_tree(tree);
    return tree;
  }

  Status list_both() {
    const std::vector<std::string>& roots = run_.inputs().paths;
    std::array<bool, 2> is_one_file{};
    ours_ = TRY(list_root(roots[0], selection_, is_one_file[0]));
    theirs_ = TRY(list_root(roots[1], {.follow_links = selection_.follow_links}, is_one_file[1]));
    if (is_one_file[0] && is_one_file[1]) theirs_[0].relative = ours_[0].relative;
    // A conversion puts an archive's members into a folder of its name.
    const std::string folder = std::string(file_name(roots[0])) + '/';
    if (const auto [first, end] = files_from(theirs_, folder);
        first < end && !ours_.empty() && ours_[0].is_member()) {
      for (TreeFile& file : ours_) file.relative.insert(0, folder);
    }
    Tree all;
    for (TreeFile& file : std::exchange(ours_, {})) {
      const bool may_be_unpacked =
          !file.is_member() && !has_file(theirs_, file.relative) && packing_by_name(file.relative);
      const std::size_t before = all.size();
      // One with nothing in it is missed as the file that it is.
      if (!may_be_unpacked || !TRY(add_members(run_, file.address(), file.relative, all)) ||
          all.size() == before)
        all.push_back(std::move(file));
    }
    Selection filters = selection_;
    filters.shard.reset();
    filters.filters_members = false;
    for (TreeFile& file : all) {
      if (filters.takes_path(file.relative) || file.address().obstacle)
        ours_.push_back(std::move(file));
    }
    sort_tree(ours_);
    return {};
  }

  void pair_up() {
    partners_.assign(ours_.size(), kNoPartner);
    is_taken_.assign(theirs_.size(), false);
    const auto take = [&](std::size_t index, std::size_t other) {
      partners_[index] = other;
      is_taken_[other] = true;
    };
    for (std::size_t index = 0; index < ours_.size(); ++index) {
      const std::size_t other = files_from(theirs_, ours_[index].relative).first;
      if (has_file(theirs_, ours_[index].relative) && !is_taken_[other]) take(index, other);
    }
    for (std::size_t index = 0; index < ours_.size() && !options_.by_bytes; ++index) {
      if (partners_[index] != kNoPartner || is_sidecar(ours_[index])) continue;
      const std::string_view stem = without_extension(ours_[index].relative);
      const std::string start = std::string(stem) + '.';
      const auto [first_rival, end_of_rivals] = files_from(ours_, start);
      for (auto [other, end] = files_from(theirs_, start);
           other < end && partners_[index] == kNoPartner; ++other) {
        const std::string& name = theirs_[other].relative;
        if (!is_taken_[other] && without_extension(name) == stem &&
            format_for_output(name) != nullptr &&
            (end_of_rivals - first_rival < 2 || is_raster(run_, ours_[index].address())))
          take(index, other);
      }
    }
  }

  Status judge(std::size_t index, Record& record) {
    const TreeFile& file = ours_[index];
    const Address address = file.address();
    record.path = address.path;
    if (address.obstacle && address.obstacle->reaction == Reaction::skip) {
      record.findings.warn(
          fail(address.obstacle->code, "it was not compared: {}", address.obstacle->message));
      return {};
    }
    if (address.obstacle) return Failure(*address.obstacle);
    if (!options_.by_bytes && is_sidecar(file) && !serves_shapefile(file, ours_) &&
        std::ranges::any_of(subjects_of(file, ours_), [&](std::size_t subject) {
          return is_raster(run_, ours_[subject].address());
        })) {
      record.skip_reason = "it is compared with its raster";
      return {};
    }
    if (partners_[index] == kNoPartner) return fail(Code::file_missing, "the other side lacks it");
    const TreeFile& other = theirs_[partners_[index]];
    return compare_pair(run_, options_, address, other.address(), other.relative != file.relative,
                        record);
  }

  void compare_one(std::size_t index) {
    Record record;
    Status status = judge(index, record);
    if (settle(run_, std::move(status), /*named=*/true, record)) run_.publish({&record, 1});
  }

  void report_extra(const TreeFile& file) {
    Selection filters = selection_;
    filters.filters_members = false;
    const auto is_paired = [&](std::size_t subject) -> bool { return is_taken_[subject]; };
    if (!filters.takes_path(file.relative) ||
        (!options_.by_bytes && is_sidecar(file) &&
         std::ranges::any_of(subjects_of(file, theirs_), is_paired)))
      return;
    const Address address = file.address();
    Record record{.path = address.path};
    if (address.obstacle && address.obstacle->reaction == Reaction::fail) {
      record.findings.add_error(*address.obstacle);
    } else {
      record.findings.warn(fail(Code::file_extra, "only this side has it"));
    }
    run_.publish({&record, 1});
  }

  Run& run_;
  const CompareOptions& options_;
  const Selection& selection_;
  Tree ours_;
  Tree theirs_;
  std::vector<std::size_t> partners_;
  std::vector<bool> is_taken_;
};

}  // namespace

Status compare_trees(Run& run, const CompareOptions& options) {
  if (run.inputs().paths.size() != 2 || run.inputs().list)
    return bad_usage("compare takes two paths, and no --files-from");
  if (!(options.max_error >= 0)) return bad_usage("--max-error cannot be below 0");
  return Comparison(run, options).compare_all();
}

}  // namespace talus
