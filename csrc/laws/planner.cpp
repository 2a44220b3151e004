#include "laws/planner.hpp"

#include <algorithm>

#include "laws/distances.hpp"
#include "laws/draws.simd.hpp"
#include "laws/grid_density.hpp"
#include "laws/model.hpp"
#include "laws/point_laws.hpp"
#include "runtime/compiler.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {
namespace {

// The points for each law from which a grid costs more than tables do.
constexpr std::size_t kGridUpTo = 16384;
// With fewer, those that a grid declines cost less one by one than from tables.
constexpr std::size_t kTablesFrom = 128;

bool is_density(Function function) {
  return function == Function::logpdf || function == Function::pdf;
}

bool is_probability(Function function) {
  return function == Function::cdf || function == Function::sf || function == Function::logcdf ||
         function == Function::logsf;
}

// Those from which a grid, or else a table, costs less than each point alone does.
std::size_t shared_from(Function function) {
  return is_density(function) ? 32 : is_probability(function) ? 20 : 48;
}

// Long enough to repay a thread, and short enough to poll for interrupts often.
std::size_t range_size(Function function) {
  return function == Function::log_generator_exact ? 64 : 16 * kBlock;
}

// Calls f(laws, run, result) for each run, with a point in each lane.
template <class F>
void by_points(const Call& call, FirstRefusal& refusal, F f) {
  const Broadcast walk(call, Run::kLongest / 2);  // 15 to 150 us of work
  parallel_for(walk.runs(), walk.runs_for(Run::kLongest / 2),
               [&](std::size_t begin, std::size_t end) {
                 for (std::size_t i = begin; i < end; ++i) {
                   const Run run(call, walk, 0, i);
                   const Line result = walk.line(slot::result, 0, i);
                   double values[Run::kLongest];
                   f(PointLaws(run, refusal), run.size, result, values);
                   result.write(values, run.size);
                 }
               });
}

// The groups of a call, each through the tables of its law or on a grid.
class ByLaws {
 public:
  ByLaws(Function function, const Call& call, const Broadcast& walk, FirstRefusal& refusal)
      : function_(function), call_(call), walk_(walk), refusal_(refusal) {}

  void frozen(const Variable& law) const { group(0, law, call_.has(slot::loc), true); }

  void all(bool on_grid) const {
    constexpr std::size_t kMany = 64, kLine = 8;  // neighbouring columns share their cache lines
    parallel_for(walk_.groups(), walk_.groups() < kMany ? 1 : kLine,
                 [&](std::size_t begin, std::size_t end) {
                   for (std::size_t i = begin; i < end; ++i) with_own_law(i, on_grid);
                 });
  }

 private:
  void with_own_law(std::size_t index, bool on_grid) const {
    PointParameters p = PointParameters::of(call_, walk_, index);
    const bool placed = has_varying_place(walk_) || !p.has_valid_place();
    std::optional<Variable> law;
    try {
      const bool log = function_ == Function::logpdf;
      if (on_grid &&
          (is_density(function_) ? density_on_grid(call_, walk_, index, p, log)
                                 : probability_on_grid(call_, walk_, index, p, function_))) {
        return;
      }
      if (on_grid && call_.eigenvalues.empty() && walk_.size() < kTablesFrom)
        return each_alone(index);
      if (placed) p.loc = 0, p.scale = 1;
      law = recent_variable(p, call_.eigenvalues);
    } catch (const std::invalid_argument&) {
      refusal_.note(index * walk_.size(), [] { throw; });
      for (std::size_t run = 0; run < walk_.runs(); ++run) {
        for (std::size_t i = 0; i < walk_.length(run); ++i)
          walk_.line(slot::result, index, run).from(i).write(&kNaN, 1);
      }
      return;
    }
    group(index, *law, placed, walk_.size() >= kGridUpTo);
  }

  // Not inlined, so that its large frame is not on the stack while tables are built.
  NONSTAT_NOINLINE void each_alone(std::size_t index) const {
    for (std::size_t i = 0; i < walk_.runs(); ++i) {
      const Run run(call_, walk_, index, i);
      double values[Run::kLongest];
      PointLaws(run, refusal_).evaluate(function_, values);
      walk_.line(slot::result, index, i).write(values, run.size);
    }
  }

  void group(std::size_t index, const Variable& law, bool placed, bool float_table) const {
    float_table &= function_ == Function::logpdf && law.is_amplitude() && !placed &&
                   call_.operands[slot::x].floats && call_.operands[slot::result].floats;
    const std::optional<Variable> standard =
        placed ? std::optional(law.placed(0, 1)) : std::nullopt;
    const std::size_t range = range_size(function_);
    const Tiling tiling(walk_, std::min(kBlock, range),
                        placed ? std::optional<std::size_t>(slot::scale) : std::nullopt);
    parallel_for(tiling.count(), range / tiling.largest(), [&](std::size_t begin, std::size_t end) {
      std::optional<Places> places;
      if (placed) places.emplace();
      for (std::size_t i = begin; i < end; ++i) {
        const Tiling::Position at = tiling.position(index, i);
        const Tile x = tiling.tile(slot::x, at), result = tiling.tile(slot::result, at);
        if (float_table) {
          in_floats(law, x.first, x.size(), result.first);
          continue;
        }
        alignas(64) double buffers[2][kBlock];
        double* const out = result.place(buffers[0]);
        const double* const points = x.read(buffers[1]);
        if (placed) {
          places->move_to(tiling.tile(slot::loc, at), tiling.tile(slot::scale, at));
          standard->placed_block(function_, points, *places, out, refusal_,
                                 index * walk_.size() + i);
        } else {
          law.block(function_, points, x.size(), out);
        }
        result.write(out);
      }
    });
  }

  static void in_floats(const Variable& law, Line x, std::size_t n, Line result) {
    const auto entry = [](Line line, std::size_t i) {
      return reinterpret_cast<float*>(line.from(i).data);
    };
    if (x.stride == sizeof(float) && result.stride == sizeof(float))
      return law.float_log_density()(entry(x, 0), n, entry(result, 0));
    float values[kBlock] = {};
    for (std::size_t i = 0; i < n; ++i) values[i] = *entry(x, i);
    law.float_log_density()(values, n, values);
    for (std::size_t i = 0; i < n; ++i) *entry(result, i) = values[i];
  }

  const Function function_;
  const Call& call_;
  const Broadcast& walk_;
  FirstRefusal& refusal_;
};

}  // namespace

std::string evaluate(Function function, Call& call, const Variable* frozen) {
  call.prepare();
  FirstRefusal refusal;
  Broadcast walk(call, range_size(function), slot::kShapes);
  if (walk.size() == 0) return {};
  if (frozen) {
    ByLaws(function, call, walk, refusal).frozen(*frozen);
  } else if (const bool many = walk.size() >= shared_from(function);
             many || !call.eigenvalues.empty()) {
    const bool has_grid =
        is_density(function) || (is_probability(function) && call.eigenvalues.empty());
    const bool on_grid = has_grid && many && walk.size() < kGridUpTo;
    if (on_grid) walk.cut(Run::kLongest);
    ByLaws(function, call, walk, refusal).all(on_grid);
  } else {
    by_points(call, refusal, [&](const PointLaws& laws, std::size_t, Line, double* out) {
      laws.evaluate(function, out);
    });
  }
  return refusal.cause();
}

void evaluate(Function function, const Variable& frozen, const double* x, std::size_t n,
              double* out) {
  if (n <= std::min(kBlock, range_size(function))) return frozen.block(function, x, n, out);
  Call call;
  call.shape = {n};
  call.operands[slot::x] = Operand::of(x, {sizeof *x});
  call.operands[slot::result] = Operand::of(out, {sizeof *out});
  evaluate(function, call, &frozen);
}

double evaluate(Function function, double x, const PointParameters& parameters) {
  FirstRefusal refusal;
  const Run run(x, parameters);
  const PointLaws law(run, refusal);
  if (!law.valid[0]) throw std::invalid_argument(refusal.cause());
  double value;
  law.evaluate(function, &value);
  return value;
}

std::string evaluate_statistic(Statistic which, int order, Call& call, const Variable* frozen) {
  call.prepare();
  FirstRefusal refusal;
  PreparedStatistic prepared(
      which, order, frozen ? frozen->mixture().fluctuation->eigenvalues() : call.eigenvalues);
  if (frozen) prepared.set(frozen->mixture().parameters(), frozen->dim());
  const Broadcast walk(call, Run::kLongest);
  parallel_for(
      walk.runs(), walk.runs_for(4 * Run::kLongest), [&](std::size_t begin, std::size_t end) {
        PreparedStatistic statistic = prepared;
        for (std::size_t index = begin; index < end; ++index) {
          const Run run(call, walk, 0, index);
          double values[Run::kLongest];
          for (std::size_t i = 0; i < run.size; ++i) {
            const PointParameters p =
                frozen ? PointParameters{kInf, kInf, kInf, run[slot::loc][i], run[slot::scale][i],
                                         {},   {}}
                       : run.at(i);
            values[i] = kNaN;
            if (!p.has_valid_place() || !p.has_valid_shapes()) {
              refusal.note(index, [&] { p.checked(); });
              continue;
            }
            try {
              if (!frozen) statistic.set(p.shapes(), p.dim);
              values[i] = statistic(p.loc, p.scale);
            } catch (const std::invalid_argument&) {  // an N that the spectrum does not allow
              refusal.note(index, [] { throw; });
            }
          }
          walk.line(slot::result, 0, index).write(values, run.size);
        }
      });
  return refusal.cause();
}

// A draw's key follows from its place in the result. With memory Q is no gamma variable, and the
// draws are quantiles.
std::string draw(std::uint64_t seed, Call& call) {
  static_assert(Run::kLongest <= kMostDraws);
  call.prepare();
  const char* const start = call.operands[slot::result].data;
  const auto keys_of = [&](Line result, std::size_t n, std::uint64_t* keys) {
    kernels<DrawKernels>().keys(seed, (result.data - start) / sizeof(double),
                                result.stride / sizeof(double), n, keys);
  };
  if (call.eigenvalues.empty()) {
    FirstRefusal refusal;
    by_points(call, refusal, [&](const PointLaws& laws, std::size_t n, Line result, double* out) {
      std::uint64_t keys[kMostDraws];
      keys_of(result, n, keys);
      laws.draw(keys, out);
    });
    return refusal.cause();
  }
  const Broadcast walk(call, kMostDraws);
  for (std::size_t run = 0; run < walk.runs(); ++run) {
    std::uint64_t keys[kMostDraws];
    double uniforms[kMostDraws];
    const Line result = walk.line(slot::result, 0, run);
    keys_of(result, walk.length(run), keys);
    kernels<DrawKernels>().uniforms(keys, 0, walk.length(run), uniforms);
    result.write(uniforms, walk.length(run));
  }
  call.operands[slot::x] = call.operands[slot::result];
  return evaluate(Function::ppf, call);
}

}  // namespace nonstat::core
