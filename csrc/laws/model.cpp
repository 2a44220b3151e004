#include "laws/model.hpp"

#include <array>

#include "host/scratch.hpp"

namespace nonstat::core {

Variable recent_variable(const PointParameters& given, const std::vector<double>& eigenvalues) {
  const Parameters p = given.shapes();
  const double dim = given.dim.value_or(1);
  const Scratch<std::array<std::shared_ptr<const Law>, 4>> recent;
  auto& laws = *recent;  // most recent first
  std::shared_ptr<const Fluctuation> fluctuation;
  auto found = laws.begin();
  for (; found != laws.end() && *found; ++found) {
    const Mixture& known = (*found)->mixture();
    if (known.fluctuation->N() != p.N || known.fluctuation->eigenvalues() != eigenvalues) continue;
    if (known.parameters() == p && (*found)->dim() == dim) break;
    fluctuation = known.fluctuation;
  }
  if (found == laws.end() || !*found) {
    if (!fluctuation) fluctuation = std::make_shared<const Fluctuation>(p.N, eigenvalues);
    *(found = laws.end() - 1) = std::make_shared<const Law>(
        Mixture(std::move(fluctuation), {p.df_epoch, p.m}, {p.df_ensemble, p.M}), dim);
  }
  std::rotate(laws.begin(), found, found + 1);
  return given.dim ? Variable::radial(laws.front(), given.scale)
                   : Variable::amplitude(laws.front(), given.loc, given.scale);
}

}  // namespace nonstat::core
