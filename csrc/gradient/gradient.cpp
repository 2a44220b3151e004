#include "gradient/gradient.hpp"

#include "gradient/on_grid.hpp"
#include "laws/point_laws.hpp"
#include "model/points.simd.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {
namespace {

// The values for each law from which a grid costs less than the lanes do.
constexpr std::size_t kGridFrom = 24;

// Without memory, and with a law in each lane. The lattice answers for the points that they leave.
void by_points(const Results& results, std::size_t index, SingleTerms& single, Ledger& ledger) {
  const Run run(results.call, results.walk, 0, index);
  check_values(run);
  const PointLaws laws(run, results.refusal);
  TermColumns terms;
  if (results.entries_of(results.all()) == 1 << kValue) {
    laws.evaluate(Function::logpdf, terms.of[kValue]);
    return results.give(results.all(), 0, index, run, terms, ledger);
  }
  double z[Run::kLongest], offset[Run::kLongest], jets[1 + kJetVariables][Run::kLongest];
  laws.standardise(z, offset);
  double* const rows[] = {jets[0], jets[1], jets[2], jets[3], jets[4]};
  kernels<PointKernels>().mixture_jets(laws.nu, laws.eta, laws.kappa, z, laws.d, run.size, rows);
  for (std::size_t i = 0; i < run.size; ++i) {
    const PointParameters p = run.at(i);
    const double x = run[slot::x][i];
    if (!laws.valid[i] || (run[slot::weight] && run[slot::weight][i] == 0)) {
      terms.set(i, Results::kRefused);
    } else if (std::isnan(jets[0][i])) {
      poll_interrupt();
      terms.set(
          i, results.guarded(index, [&] { return single.set(p), single.at(x, p.loc, p.scale); }));
    } else {
      const int epoch = p.df_epoch < p.df_ensemble ? kKappa : kEta,
                ensemble = kEta + kKappa - epoch;
      const double jet[] = {jets[0][i] + offset[i], jets[first_in(kNu)][i],
                            jets[first_in(epoch)][i], jets[first_in(ensemble)][i],
                            jets[first_in(kU)][i] + (p.dim ? laws.d[i] - 1 : 0)};
      terms.set(i, ChainRule(p).term(jet, x - p.loc, p.scale));
    }
  }
  results.give(results.all(), 0, index, run, terms, ledger);
}

// Calls f(i, single, ledger) for i < n on all threads, and posts the ledgers in order.
template <class F>
void for_each(const Call& call, std::size_t n, std::size_t grain, F f) {
  parallel_in_order(
      n, grain,
      [&](std::size_t begin, std::size_t end) {
        SingleTerms single(call.eigenvalues);
        Ledger ledger;
        for (std::size_t i = begin; i < end; ++i) f(i, single, ledger);
        return ledger;
      },
      [](const Ledger& ledger) { ledger.post(); });
}

}  // namespace

std::string differentiate(GradientCall& call) {
  call.prepare();
  FirstRefusal refusal;
  const Broadcast groups(call, Run::kLongest, slot::kShapes);
  if (groups.size() == 0) return {};
  if (groups.size() < kGridFrom && call.eigenvalues.empty()) {
    const Broadcast walk(call, Run::kLongest / 2);
    const Results results(call, walk, refusal);
    for_each(call, walk.runs(), walk.runs_for(Run::kLongest / 2),
             [&](auto&&... arguments) { by_points(results, arguments...); });
    return refusal.cause();
  }
  const Results results(call, groups, refusal);
  if (groups.size() > kValuesInRange) {
    SingleTerms single(call.eigenvalues);
    for (std::size_t group = 0; group < groups.groups(); ++group)
      on_grid(results, group, single, nullptr);
  } else {
    constexpr std::size_t kLine = 8;  // neighbouring columns share their cache lines
    const std::size_t grain = std::min(kLine, kValuesInRange / groups.size());
    for_each(call, groups.groups(), call.eigenvalues.empty() ? grain : 1,
             [&](std::size_t group, SingleTerms& single, Ledger& ledger) {
               on_grid(results, group, single, &ledger);
             });
  }
  return refusal.cause();
}

}  // namespace nonstat::core
