// A table of marginals whose parameters are arrays, for C.
#include <cstddef>

#include "capi/arguments.hpp"
#include "laws/planner.hpp"

using namespace nonstat;
using namespace nonstat::capi;
using core::Function;
namespace slot = core::slot;

namespace {

// The call for a table, which writes to `out`.
class Table {
 public:
  Table(const nonstat_marginals* given, double* out) : out_(out) {
    require(given, "the marginals are null; pass the address of a nonstat_marginals");
    const nonstat_marginals laws = read_struct(given, offsetof(nonstat_marginals, dim));
    size_ = entries(laws.rows, laws.columns);
    require(size_ == 0 || out, "out is null; pass an array of rows times columns values");
    require(size_ == 0 || laws.N.values, "N is null; pass its values, which may be INFINITY");
    call.shape = {laws.rows, laws.columns};
    call.eigenvalues = eigenvalues_of(laws.spectrum, laws.spectrum_size);
    call.operands[slot::result] = operand({out, static_cast<std::ptrdiff_t>(laws.columns), 1});
    static constexpr double kZero = 0, kOne = 1;
    set(slot::N, laws.N, &core::kInf);
    set(slot::df_epoch, laws.df_epoch, &core::kInf),
        set(slot::df_ensemble, laws.df_ensemble, &core::kInf);
    set(slot::loc, laws.loc, &kZero), set(slot::scale, laws.scale, &kOne);
    set(slot::m, laws.m, nullptr), set(slot::M, laws.M, nullptr), set(slot::dim, laws.dim, nullptr);
    require(!laws.dim.values || !laws.loc.values,
            "intensities have no loc; with dim, leave it out");
  }

  void set_points(const nonstat_values& x) {
    require(size_ == 0 || x.values, "x is null; pass its values");
    set(slot::x, x, nullptr);
  }

  double* begin() const { return out_; }
  double* end() const { return out_ + size_; }

  core::Call call;

 private:
  // A step along an axis of length 1 is never taken, and may be anything.
  core::Operand operand(const nonstat_values& array) const {
    const auto bytes = [&](std::size_t length, std::ptrdiff_t step) -> std::ptrdiff_t {
      if (length < 2 || size_ == 0) return 0;
      entries(length, step < 0 ? 0 - static_cast<std::size_t>(step) : step);
      return step * static_cast<std::ptrdiff_t>(sizeof(double));
    };
    return core::Operand::of(array.values, {bytes(call.shape[0], array.row_step),
                                            bytes(call.shape[1], array.column_step)});
  }

  void set(std::size_t slot, const nonstat_values& array, const double* otherwise) {
    const core::Operand& own = call.operands[slot] =
        array.values ? operand(array) : core::Operand::of(otherwise);
    if (!array.values || size_ == 0) return;
    const double *low = array.values, *high = low + 1;
    for (const int axis : {0, 1}) {
      const auto reach = static_cast<std::ptrdiff_t>(call.shape[axis] - 1) *
                         (own.strides[axis] / std::ptrdiff_t{sizeof(double)});
      (reach < 0 ? low : high) += reach;
    }
    const bool same = array.values == out_ && own.strides == call.operands[slot::result].strides;
    require(same || !overlap(low, high - low, out_, size_),
            "out overlaps an argument; pass the very same array or a separate one");
  }

  double* out_;
  std::size_t size_;
};

// Runs work(table), which returns the cause of any NaN.
template <class Work>
nonstat_status on_table(const nonstat_marginals* marginals, double* out, Work work) {
  return guarded([&] {
    Table table(marginals, out);
    refuse_if_any(work(table));
  });
}

nonstat_status statistic(const nonstat_marginals* marginals, core::Statistic which, int order,
                         double* out) {
  return on_table(marginals, out,
                  [&](Table& table) { return evaluate_statistic(which, order, table.call); });
}

nonstat_status at_level(const nonstat_marginals* marginals, Function function, double sign,
                        double level, double* out) {
  return on_table(marginals, out, [&](Table& table) {
    check_level(level);
    require(!table.call.has(slot::dim), "this needs marginals; for intensities use NONSTAT_ISF");
    table.set_points({&level, 0, 0});
    const std::string refusal = evaluate(function, table.call);
    for (double& value : table) value *= sign;
    return refusal;
  });
}

}  // namespace

nonstat_status nonstat_marginals_evaluate(const nonstat_marginals* marginals,
                                          nonstat_function function, nonstat_values x,
                                          double* out) {
  return on_table(marginals, out, [&](Table& table) {
    table.set_points(x);
    return evaluate(function_of(function), table.call);
  });
}

nonstat_status nonstat_marginals_value_at_risk(const nonstat_marginals* marginals, double level,
                                               double* out) {
  return at_level(marginals, Function::isf, -1, level, out);
}

nonstat_status nonstat_marginals_expected_shortfall(const nonstat_marginals* marginals,
                                                    double level, double* out) {
  return at_level(marginals, Function::shortfall, 1, level, out);
}

nonstat_status nonstat_marginals_moment(const nonstat_marginals* marginals, int order,
                                        double* out) {
  return statistic(marginals, core::Statistic::moment, order, out);
}

nonstat_status nonstat_marginals_variance(const nonstat_marginals* marginals, double* out) {
  return statistic(marginals, core::Statistic::variance, 0, out);
}

nonstat_status nonstat_marginals_sample(const nonstat_marginals* marginals, nonstat_uniform uniform,
                                        void* state, double* out) {
  return on_table(marginals, out, [&](Table& table) {
    for (std::size_t own = 0; own < slot::result; ++own) {
      require(!out || table.call.operands[own].data != table.call.operands[slot::result].data,
              "out is one of the parameters; pass a separate array for the draws");
    }
    double seed;
    draw_uniforms(uniform, state, 1, &seed);
    return draw(static_cast<std::uint64_t>(seed * 0x1p53), table.call);
  });
}
