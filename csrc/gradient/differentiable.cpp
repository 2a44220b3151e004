#include "gradient/differentiable.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>
#include <optional>
#include <stdexcept>

#include "gradient/term_table.hpp"
#include "laws/direct_density.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/parallel.hpp"
#include "simd/elementary.simd.hpp"
#include "special/functions.hpp"

namespace nonstat::core {
namespace {

// The operands of logpdf. After x, an argument has the number of its lane in a Term.
enum { kX, kN, kEpoch, kEnsemble, kLoc, kScale, kArguments, kResult = kArguments, kDerivatives };

bool is_finite(const Term& term) {
  return std::isfinite(std::accumulate(term.lane, term.lane + kTermLanes, 0.0));
}

// The sum of part(begin, end) over ranges of `grain`, in their order.
template <class Part>
Term parallel_sum(std::size_t n, std::size_t grain, Part part) {
  if (n <= grain) return part(0, n);
  std::vector<Term> parts((n + grain - 1) / grain);
  parallel_for(n, grain, [&](std::size_t begin, std::size_t end) {
    parts[begin / grain] = part(begin, end);
  });
  Term sum{};
  for (const Term& own : parts) add(sum, own);
  return sum;
}

bool wants_derivatives(const Differentiation& call, std::size_t arguments) {
  return std::any_of(call.operands.begin() + arguments + 1, call.operands.end(),
                     [](const Operand& operand) { return operand.data; });
}

// The entries that share their shapes.
class Group {
 public:
  Group(const Differentiation& call, const Broadcast& walk, std::size_t group,
        FirstRefusal& refusal)
      : call_(call), walk_(walk), group_(group), refusal_(refusal) {}

  // Writes the results, and returns their sum.
  Term evaluate(TermMaker& maker) {
    try {
      parameters_ = checked_parameters(line(kN)[0], line(kEpoch)[0], line(kEnsemble)[0]);
      const double loc = placed_ ? 0 : checked_finite("loc", line(kLoc)[0]);
      const double scale = placed_ ? 1 : checked_positive("scale", line(kScale)[0]);
      maker.set(parameters_);
      table_ = maker.tabulate(distances(loc), walk_.size(), loc, scale);
    } catch (const std::invalid_argument& error) {
      const Term refused = refuse(error, 0);
      Term terms[kRunLength];
      std::fill_n(terms, walk_.length(0), refused);
      for (std::size_t run = 0; run < walk_.runs(); ++run) write(run, terms);
      return refused;
    }
    return parallel_sum(walk_.runs(), kGrain, [&](std::size_t begin, std::size_t end) {
      std::optional<TermMaker> own;  // other threads cannot share the first
      if (walk_.runs() > kGrain) own.emplace().set(parameters_);
      const auto runs = placed_ || each_ ? &Group::in_full : &Group::values_and_sum;
      return (this->*runs)(begin, end, own ? *own : maker);
    });
  }

 private:
  static constexpr std::size_t kGrain = 100;  // runs; about 100 us of work, which repays a thread

  Line line(std::size_t operand, std::size_t run = 0) const {
    return walk_.line(operand, group_, run);
  }

  Term refuse(const std::exception& error, std::size_t run) const {
    refusal_.note(group_ * walk_.runs() + run, error.what());
    return {{kNaN, kNaN, kNaN, kNaN, kNaN, kNaN}};
  }

  // What the table takes: x, or under `placed_` the standardised x, which is NaN where loc or
  // scale is unusual.
  const double* points(std::size_t run, double* room) const {
    const std::size_t n = walk_.length(run);
    const double* const x = line(kX, run).read(n, room);
    if (!placed_) return x;
    double locs[kRunLength], scales[kRunLength];
    const double *const loc = line(kLoc, run).read(n, locs), *const scale =
                                                                 line(kScale, run).read(n, scales);
    for (std::size_t i = 0; i < n; ++i) room[i] = (x[i] - loc[i]) / scale[i];
    for (std::size_t i = 0; i < n; ++i) {
      if (!(scale[i] >= std::numeric_limits<double>::min())) room[i] = kNaN;
    }
    return room;
  }

  Range distances(double loc) const {
    Range all{TermMaker::kLimits.most, TermMaker::kLimits.least};
    std::mutex mutex;
    parallel_for(walk_.runs(), 4 * kGrain, [&](std::size_t begin, std::size_t end) {
      double room[kRunLength];
      for (std::size_t run = begin; run < end; ++run) {
        const Range own = kernels<TermKernels>().range(points(run, room), walk_.length(run), loc,
                                                       TermMaker::kLimits);
        const std::lock_guard lock(mutex);
        all = {std::min(all.least, own.least), std::max(all.most, own.most)};
      }
    });
    return all;
  }

  // For one loc and one scale, where no entry's own derivative is wanted.
  Term values_and_sum(std::size_t begin, std::size_t end, TermMaker& maker) const {
    std::vector<Tally> tallies = new_tallies(table_);
    Term sum{};
    for (std::size_t run = begin; run < end; ++run) {
      const std::size_t n = walk_.length(run);
      const Line result = line(kResult, run);
      double room[kRunLength], work[kRunLength], *const values = result.place(work);
      const bool whole =
          kernels<TermKernels>().values(table_, points(run, room), n, values, tallies.data());
      for (std::size_t i = 0; !whole && i < n; ++i) {
        if (!std::isnan(values[i])) continue;
        const Term term = alone(run, i, maker);
        values[i] = term.lane[kValue];
        add(sum, term);
      }
      result.write(values, n);
    }
    if (call_.totals) add(sum, sum_of_terms(table_, tallies));
    return sum;
  }

  Term in_full(std::size_t begin, std::size_t end, TermMaker& maker) const {
    Term sum{}, terms[kRunLength];
    for (std::size_t run = begin; run < end; ++run) {
      const std::size_t n = walk_.length(run);
      double room[kRunLength], log_scale[kRunLength];
      kernels<TermKernels>().terms(table_, points(run, room), n, terms);
      if (placed_) {
        const double* const scale = line(kScale, run).read(n, room);
        kernels<ElementaryKernels>().logarithm(scale, n, log_scale);
        for (std::size_t i = 0; i < n; ++i) {
          terms[i].lane[kValue] -= log_scale[i];
          terms[i].lane[kInLoc] /= scale[i], terms[i].lane[kInScale] /= scale[i];
        }
      }
      for (std::size_t i = 0; i < n; ++i) {
        if (!is_finite(terms[i])) terms[i] = alone(run, i, maker);
        add(sum, terms[i]);
      }
      write(run, terms);
    }
    return sum;
  }

  Term alone(std::size_t run, std::size_t i, TermMaker& maker) const {
    poll_interrupt();
    try {
      return maker.at(line(kX, run)[i], checked_finite("loc", line(kLoc, run)[i]),
                      checked_positive("scale", line(kScale, run)[i]));
    } catch (const std::invalid_argument& error) {
      return refuse(error, run);
    } catch (const AccuracyError& error) {
      return refuse(error, run);
    }
  }

  void write(std::size_t run, const Term* terms) const {
    const std::size_t n = walk_.length(run);
    const auto column = [&](std::size_t operand, int lane, double sign) {
      if (!call_.operands[operand].data) return;
      const Line out = line(operand, run);
      double room[kRunLength], *const values = out.place(room);
      for (std::size_t i = 0; i < n; ++i) values[i] = sign * terms[i].lane[lane];
      out.write(values, n);
    };
    column(kResult, kValue, 1);
    column(kDerivatives + kX, kInLoc, -1);
    for (int argument = kN; argument < kArguments; ++argument)
      column(kDerivatives + argument, argument, 1);
  }

  const Differentiation& call_;
  const Broadcast& walk_;
  const std::size_t group_;
  FirstRefusal& refusal_;
  const bool placed_ = !walk_.constant_in_groups(kLoc) || !walk_.constant_in_groups(kScale);
  const bool each_ = wants_derivatives(call_, kArguments);
  Parameters parameters_{};
  TermLookup table_{};
};

// With a point in each lane, which is ten times as quick as a jet for each.
std::string values_alone(const Differentiation& call) {
  const Broadcast walk(call.shape, call.operands);
  FirstRefusal refusal;
  parallel_for(walk.runs(), 2, [&](std::size_t begin, std::size_t end) {
    for (std::size_t run = begin; run < end; ++run) {
      const std::size_t n = walk.length(run);
      double room[kArguments + 1][kRunLength];
      const auto own = [&](int i) { return Varying{walk.line(i, 0, run).read(n, room[i]), true}; };
      const std::string cause = direct_log_density(
          own(kX), {own(kN), own(kEpoch), own(kEnsemble), own(kLoc), own(kScale), {}, {}}, n,
          room[kResult]);
      if (!cause.empty()) refusal.note(run, cause.c_str());
      walk.line(kResult, 0, run).write(room[kResult], n);
    }
  });
  return refusal.cause();
}

std::string log_density(const Differentiation& call) {
  const Broadcast walk(call.shape, call.operands, kN, kLoc);
  constexpr std::size_t kTableFrom = 100;  // values that cost as much one by one as a table does
  if (walk.size() < kTableFrom && !call.totals && !wants_derivatives(call, kArguments))
    return values_alone(call);
  FirstRefusal refusal;
  // About a tenth of a millisecond of work, which repays a thread.
  const std::size_t grain = walk.size() < 8 ? 32 : walk.size() < 8192 ? 4 : 1;
  const Term sum = parallel_sum(walk.groups(), grain, [&](std::size_t begin, std::size_t end) {
    TermMaker maker;
    Term own{};
    for (std::size_t group = begin; group < end; ++group)
      add(own, Group(call, walk, group, refusal).evaluate(maker));
    return own;
  });
  if (call.totals) {
    std::copy_n(sum.lane, kArguments, call.totals);
    call.totals[kX] = -sum.lane[kInLoc];
  }
  return refusal.cause();
}

std::string log_macdonald(const Differentiation& call) {
  static_assert(kRunLength <= kSpecialBlock);
  constexpr std::size_t kBoth = 2;  // the arguments v and x
  const Broadcast walk(call.shape, call.operands);
  const bool derivatives = call.totals || wants_derivatives(call, kBoth);
  FirstRefusal refusal;
  const Term sum = parallel_sum(walk.runs(), 4, [&](std::size_t begin, std::size_t end) {
    Term own{};
    for (std::size_t run = begin; run < end; ++run) {
      const std::size_t n = walk.length(run);
      double room[2 * kBoth + 1][kRunLength];  // for each operand
      const Column arguments[] = {{walk.line(0, 0, run).read(n, room[0]), 1},
                                  {walk.line(1, 0, run).read(n, room[1]), 1}};
      Failures failures;
      evaluate_block(Special::log_kv, arguments, n, room[kBoth], nullptr, failures);
      if (derivatives) {
        double *const in_v = room[kBoth + 1], *const in_x = room[kBoth + 2];
        evaluate_block(Special::grad_log_kv, arguments, n, in_v, in_x, failures);
        own.lane[0] += std::accumulate(in_v, in_v + n, 0.0);
        own.lane[1] += std::accumulate(in_x, in_x + n, 0.0);
      }
      for (std::size_t result = kBoth; result <= 2 * kBoth; ++result) {
        if (call.operands[result].data) walk.line(result, 0, run).write(room[result], n);
      }
      if (failures.outside) refusal.note(run, "log_kv needs finite v and x >= 0");
      if (failures.inaccurate) refusal.note(run, "log_kv cannot reach its tolerance");
    }
    return own;
  });
  if (call.totals) std::copy_n(sum.lane, kBoth, call.totals);
  return refusal.cause();
}

}  // namespace

const Differentiable kDifferentiable[] = {{"logpdf", kArguments, log_density},
                                          {"log_kv", 2, log_macdonald}};

}  // namespace nonstat::core
