#include "fit/summary.hpp"

#include <algorithm>

#include "bindings/bindings.hpp"

namespace nonstat::bindings {
namespace {

// Returns (exponents, lowest, moments[range, octave, k], central[range], invalid).
template <class T>
py::tuple moments(const Array<T>& x, const std::vector<std::size_t>& edges, double loc) {
  if (edges.empty() || !std::is_sorted(edges.begin(), edges.end()) ||
      edges.back() > static_cast<std::size_t>(x.size())) {
    throw std::invalid_argument("edges must ascend within the array");
  }
  std::vector<core::Summary> ranges;
  core::Summary total;
  {
    const LongCall call;
    ranges = core::summarise(x.data(), edges, loc);
    for (const core::Summary& range : ranges) total.add(range);
  }
  const std::size_t octaves = total.octaves.size();
  Array<std::int64_t> exponents(octaves), central(ranges.size());
  Array<double> lowest(octaves), sums({ranges.size(), octaves, std::size_t{core::kMoments}});
  std::size_t column = 0;
  for (const auto& [exponent, octave] : total.octaves) {
    exponents.mutable_at(column) = exponent;
    lowest.mutable_at(column) = octave.lowest;
    for (std::size_t row = 0; row < ranges.size(); ++row) {
      const auto& own = ranges[row].octaves[exponent].moments;
      std::copy(own.begin(), own.end(), sums.mutable_data(row, column));
    }
    ++column;
  }
  for (std::size_t row = 0; row < ranges.size(); ++row)
    central.mutable_at(row) = ranges[row].central;
  return py::make_tuple(exponents, lowest, sums, central, total.invalid);
}

}  // namespace

void bind_summary(py::module_& module) {
  module.attr("MOMENTS") = core::kMoments;
  module.def("moments", moments<double>, py::arg().noconvert(), py::arg(), py::arg());
  module.def("moments", moments<float>, py::arg().noconvert(), py::arg(), py::arg());
}

}  // namespace nonstat::bindings
