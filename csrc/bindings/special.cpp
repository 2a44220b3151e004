#include <atomic>
#include <cmath>

#include "bindings/bindings.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "special/hyp1f1.hpp"
#include "special/hyp2f1.hpp"
#include "special/hyperu.hpp"
#include "special/kv.hpp"

namespace nonstat::bindings {
namespace {

using Column = py::array_t<double, 0>;  // one-dimensional, with any stride

struct Strided {
  const char* data;
  py::ssize_t stride;

  Strided(const Column& column, py::ssize_t size)
      : data(reinterpret_cast<const char*>(column.data())), stride(column.strides(0)) {
    if (column.size() != size) throw std::invalid_argument("the arguments differ in size");
  }
  double operator[](std::size_t i) const {
    return *reinterpret_cast<const double*>(data + static_cast<py::ssize_t>(i) * stride);
  }
};

// Fills `out`. Returns how many points were outside the domain, and how many missed their
// tolerance; both get NaN. f(i, arguments...) gives the value of point i.
template <class F, class... Arguments>
std::pair<std::size_t, std::size_t> fill(F f, Array<double>& out, Arguments... arguments) {
  double* values = out.mutable_data();
  const auto size = static_cast<std::size_t>(out.size());
  std::atomic<std::size_t> outside{0}, failed{0};
  constexpr std::size_t kGrain = 32;  // each point is a quadrature or a series: few repay a thread
  const LongCall call;
  core::parallel_for(size, kGrain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      core::poll_interrupt();  // one 1F1 can take a tenth of a second
      const bool given = (!std::isnan(arguments[i]) && ...);
      try {
        values[i] = f(i, arguments[i]...);
        if (given && std::isnan(values[i])) ++outside;
      } catch (const core::AccuracyError&) {
        values[i] = core::kNaN;
        ++failed;
      }
    }
  });
  return {outside, failed};
}

template <class>
using ColumnFor = const Column&;

template <class... Doubles>
void define(py::module_& module, const char* name, double (*function)(Doubles...)) {
  module.def(name, [function](ColumnFor<Doubles>... columns, Array<double> out) {
    return fill([function](std::size_t, Doubles... x) { return function(x...); }, out,
                Strided(columns, out.size())...);
  });
}

}  // namespace

void bind_special(py::module_& module) {
  define(module, "log_kv", core::log_kv);
  define(module, "log_hyperu", core::log_hyperu);
  define(module, "log_hyp2f1", core::log_hyp2f1);
  module.def("log_hyp1f1", [](const Column& a, const Column& b, const Column& x, Array<double> out,
                              Array<double> signs) {
    const py::ssize_t size = signs.size();
    if (out.size() != size) throw std::invalid_argument("the results differ in size");
    const auto with_sign = [sign = signs.mutable_data()](std::size_t i, auto... arguments) {
      sign[i] = core::kNaN;
      const core::SignedLog result = core::log_hyp1f1(arguments...);
      sign[i] = result.sign;
      return result.log_abs;
    };
    return fill(with_sign, out, Strided(a, size), Strided(b, size), Strided(x, size));
  });
}

}  // namespace nonstat::bindings
