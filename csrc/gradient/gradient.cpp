#include "gradient/gradient.hpp"

#include "gradient/on_grid.hpp"
#include "gradient/tails.hpp"
#include "lattice/points.simd.hpp"
#include "laws/point_laws.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {
namespace {

// The values for each law from which a grid costs less than a lattice for each does.
constexpr std::size_t kGridFrom = 24, kTailGridFrom = 64;

// Without memory, and with a lattice for each point. A grid of one point answers where that
// declines.
void by_points(const Results& results, std::size_t index, SingleTerms& single, Ledger& ledger) {
  const Run run(results.call, results.walk, 0, index);
  results.check(run);
  const PointLaws laws(run, results.refusal);
  TermColumns terms(results.size());
  const bool generator = results.call.generator;
  if (results.entries_of(results.all()) == only(kValue) && !generator) {
    laws.evaluate(Function::logpdf, terms.of[kValue]);
    return results.give(results.all(), 0, index, run, terms, ledger);
  }
  double z[Run::kLongest], offset[Run::kLongest];
  laws.standardise(z, offset);
  RunJets jets;
  kernels<PointKernels>().generator_jets(laws.shapes(), z, results.size() > kFirstOrder ? 2 : 1,
                                         run.size, jets.rows);
  for (std::size_t i = 0; i < run.size; ++i) {
    PointParameters p = run.at(i);
    p.generator = generator;
    const double x = run[slot::x][i];
    if (!laws.valid[i] || (run[slot::weight] && run[slot::weight][i] == 0)) {
      terms.set(i, Results::kRefused);
    } else if (std::isnan(jets.rows[0][i])) {
      poll_interrupt();
      terms.set(
          i, results.guarded(index, [&] { return single.set(p), single.at(x, p.loc, p.scale); }));
    } else {
      Jet jet;
      jets.get(i, p.df_epoch < p.df_ensemble, single.rows(), jet);
      jet[0] += generator ? -laws.d[i] * (kLog2Pi + p.shapes().log_sigma()) : offset[i];
      if (p.dim && !generator) jet[first_in(kU)] += laws.d[i] - 1;
      Term term;
      ChainRule(p).term(jet.data(), x - p.loc, p.scale, 1, results.size(), term);
      terms.set(i, term);
    }
  }
  results.give(results.all(), 0, index, run, terms, ledger);
}

// Calls f(i, single, ledger) for i < n on all threads, and posts the ledgers in order.
template <class F>
void for_each(const Results& results, std::size_t n, std::size_t grain, F f) {
  parallel_in_order(
      n, grain,
      [&](std::size_t begin, std::size_t end) {
        SingleTerms single(results.call.eigenvalues, results.size());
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
  const bool density = call.function == Function::logpdf;
  if ((groups.size() < (density ? kGridFrom : kTailGridFrom) && call.eigenvalues.empty()) ||
      call.function == Function::ppf) {
    const Broadcast walk(call, Run::kLongest / 2);
    const Results results(call, walk, refusal);
    for_each(results, walk.runs(), walk.runs_for(Run::kLongest / 2),
             [&](std::size_t run, SingleTerms& single, Ledger& ledger) {
               density ? by_points(results, run, single, ledger)
                       : tails_by_points(results, 0, run, ledger);
             });
    return refusal.cause();
  }
  const Results results(call, groups, refusal);
  const auto one = [&](std::size_t group, SingleTerms& single, Ledger* ledger) {
    density ? on_grid(results, group, single, ledger) : tails_on_grid(results, group, ledger);
  };
  if (groups.size() > kValuesInRange) {
    SingleTerms single(call.eigenvalues, results.size());
    for (std::size_t group = 0; group < groups.groups(); ++group) one(group, single, nullptr);
  } else {
    constexpr std::size_t kLine = 8;  // neighbouring columns share their cache lines
    const std::size_t grain = std::min(kLine, kValuesInRange / groups.size());
    for_each(results, groups.groups(), call.eigenvalues.empty() ? grain : 1,
             [&](std::size_t group, SingleTerms& single, Ledger& ledger) {
               one(group, single, &ledger);
             });
  }
  return refusal.cause();
}

}  // namespace nonstat::core
