#include "bindings/bindings.hpp"
#include "boxes/box_probability.hpp"
#include "boxes/half_line.hpp"
#include "joint/joint_density.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::bindings {
namespace {

using core::JointDensity;
using core::RowFunction;

std::size_t size_of_law(const Array<double>& matrix, const Array<double>& mean) {
  if (matrix.size() != mean.size() * mean.size()) {
    throw std::invalid_argument("the matrix and the mean differ in size");
  }
  return static_cast<std::size_t>(mean.size());
}

template <class T>
py::object rows_of_type(const JointDensity& law, RowFunction function, const py::array& x) {
  constexpr auto kSize = static_cast<py::ssize_t>(sizeof(T));
  const bool table = x.ndim() == 2, gradient = function == RowFunction::gradient;
  const core::Rows<T> rows{static_cast<const T*>(x.data()),
                           static_cast<std::size_t>(table ? x.shape(0) : 1), x.strides(0) / kSize,
                           x.strides(table) / kSize};
  Array<T> result(std::vector<py::ssize_t>(x.shape(), x.shape() + table + gradient));
  T* const out = result.mutable_data();
  constexpr std::size_t kShortCall = 4096;  // products; dropping the GIL would cost as much
  if (rows.count * law.size() * law.size() <= kShortCall) {
    const core::InterruptScope scope(check_signals);
    law.evaluate(function, rows, out);
  } else {
    without_gil([&] { law.evaluate(function, rows, out); });
  }
  return std::move(result);
}

// None for anything but one row or a table, of aligned doubles or floats.
py::object joint_rows(const JointDensity& law, int code, const py::array& x) {
  if (x.ndim() < 1 || x.ndim() > 2 || !(x.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_) ||
      static_cast<std::size_t>(x.shape(x.ndim() - 1)) != law.size()) {
    return py::none();
  }
  const auto function = static_cast<RowFunction>(code);
  if (py::isinstance<py::array_t<double>>(x)) return rows_of_type<double>(law, function, x);
  if (py::isinstance<py::array_t<float>>(x)) return rows_of_type<float>(law, function, x);
  return py::none();
}

void to_draws(const JointDensity& law, const Array<double>& p, const Array<double>& g,
              Array<double>& rows) {
  if (g.size() != rows.size() || g.size() != p.size() * static_cast<py::ssize_t>(law.size())) {
    throw std::invalid_argument("each draw needs one uniform number and a row of normal ones");
  }
  double* const out = rows.mutable_data();
  without_gil([&, n = p.size()] { law.to_draws(p.data(), g.data(), n, out); });
}

// A new array, filled by f(x, n, out) without the GIL.
template <class F>
Array<double> mapped(const Array<double>& x, F f) {
  Array<double> result(x.size());
  const double* const in = x.data();
  double* const out = result.mutable_data();
  const auto n = static_cast<std::size_t>(x.size());
  without_gil([&] { f(in, n, out); });
  return result;
}

// The same, for an f that takes at most kBlock values.
template <class F>
Array<double> mapped_by_blocks(const Array<double>& x, F f) {
  return mapped(x, [&](const double* in, std::size_t n, double* out) {
    core::parallel_for(n, 16 * core::kBlock, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; i += core::kBlock) {
        f(in + i, std::min(core::kBlock, end - i), out + i);
      }
    });
  });
}

Array<double> box_probabilities(const core::BoxProbability& law, const Array<double>& lower,
                                const Array<double>& upper, double rtol, std::uint64_t seed) {
  const std::size_t n = static_cast<std::size_t>(upper.size()) / law.size();
  if (lower.size() != upper.size() || n * law.size() != static_cast<std::size_t>(upper.size())) {
    throw std::invalid_argument("the limits differ in size from each other or from the law");
  }
  static_assert(sizeof(core::Probability) == 2 * sizeof(double));
  Array<double> result({n, std::size_t{2}});
  auto* const out = reinterpret_cast<core::Probability*>(result.mutable_data());
  const double *const low = lower.data(), *const high = upper.data();
  without_gil([&] { law(low, high, n, rtol, seed, out); });
  return result;
}

}  // namespace

void bind_joint(Module& module) {
  py::dict codes;
  codes["logpdf"] = static_cast<int>(RowFunction::logpdf);
  codes["pdf"] = static_cast<int>(RowFunction::pdf);
  codes["mahalanobis"] = static_cast<int>(RowFunction::mahalanobis);
  codes["log_mahalanobis"] = static_cast<int>(RowFunction::log_mahalanobis);
  codes["gradient"] = static_cast<int>(RowFunction::gradient);
  module.attr("row_functions") = py::module_::import("types").attr("SimpleNamespace")(**codes);

  Class<JointDensity>(module, "JointDensity")
      .def(py::init([](std::shared_ptr<core::Model> model, const Array<double>& root,
                       const Array<double>& mean) {
        return std::make_unique<JointDensity>(std::move(model), size_of_law(root, mean),
                                              root.data(), mean.data());
      }))
      .def("rows", joint_rows)
      .def("to_draws", to_draws, py::arg(), py::arg(), py::arg().noconvert())
      .def("from_squares", [](const JointDensity& law, int code, const Array<double>& q) {
        return mapped_by_blocks(q, [&](const double* in, std::size_t n, double* out) {
          std::copy_n(in, n, out);
          law.from_squares(static_cast<RowFunction>(code), out, n);
        });
      });

  module.def("log_weight", [](const core::Model& model, const Array<double>& log_q, double dim) {
    const core::Weight weight(model, dim);
    return mapped_by_blocks(log_q, [&](auto... block) { weight.log_of_log(block...); });
  });

  Class<core::LogVariance, std::shared_ptr<core::LogVariance>>(module, "LogVariance")
      .def(py::init([](const core::Model& model, std::size_t known, double log_q) {
        return without_gil(
            [&] { return std::make_shared<core::LogVariance>(model, known, log_q); });
      }))
      .def("quantiles", [](const core::LogVariance& law, const Array<double>& u) {
        return mapped(u, [&](auto... all) { law.quantiles(all...); });
      });

  using core::ConditionalAmplitude;
  const auto at_each = [](double (ConditionalAmplitude::*function)(double) const) {
    return py::vectorize([function](const ConditionalAmplitude* law, double x) {
      return without_gil([&] { return (law->*function)(x); });
    });
  };
  Class<ConditionalAmplitude>(module, "ConditionalAmplitude")
      .def(py::init([](const core::Model& model, std::size_t known, double log_q) {
        return without_gil(
            [&] { return std::make_unique<ConditionalAmplitude>(model, known, log_q); });
      }))
      .def("cdf", at_each(&ConditionalAmplitude::cdf))
      .def("quantile", at_each(&ConditionalAmplitude::quantile))
      .def("shortfall", at_each(&ConditionalAmplitude::shortfall));

  Class<core::BoxProbability>(module, "BoxProbability")
      .def(py::init([](std::shared_ptr<core::LogVariance> variance, const Array<double>& C,
                       const Array<double>& mean) {
        return std::make_unique<core::BoxProbability>(std::move(variance), size_of_law(C, mean),
                                                      C.data(), mean.data());
      }))
      .def("evaluate", box_probabilities);
}

}  // namespace nonstat::bindings
