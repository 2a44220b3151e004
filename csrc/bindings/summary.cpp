#include "summary/summary.hpp"

#include <algorithm>

#include "analysis/pair_radii.hpp"
#include "bindings/bindings.hpp"
#include "summary/block_errors.hpp"
#include "summary/running_summary.hpp"
#include "summary/source.hpp"

namespace nonstat::bindings {
namespace {

using core::Blocks;
using core::Interval;
using core::Marks;
using core::Recording;

template <class T>
std::vector<T> flat(const py::handle& values) {
  const auto array = values.cast<py::array_t<T, py::array::c_style | py::array::forcecast>>();
  return {array.data(), array.data() + array.size()};
}

template <class T>
Array<T> as_array(const std::vector<T>& values) {
  return Array<T>(values.size(), values.data());
}

// The peaks of the lower and the upper end, their repeats, and the picks. The repeats of an end
// are the count of its extreme, the next value inwards, and the count of that.
py::object marks_of(const Marks& marks) {
  if (marks.picks.empty()) return py::none();
  const auto& [low, high] = marks.ends;
  std::vector<double> repeats;
  for (const Marks::End& end : marks.ends)
    repeats.insert(repeats.end(), {end.count, end.next_count > 0 ? end.next : 0, end.next_count});
  return py::make_tuple(as_array(low.peaks), as_array(high.peaks), as_array(repeats),
                        as_array(marks.picks));
}

Marks marks_from(const py::tuple& arrays) {
  Marks marks;
  const std::vector<double> counts = flat<double>(arrays[2]);
  marks.picks = flat<double>(arrays[3]);
  for (const std::size_t side : {0, 1}) {
    Marks::End& end = marks.ends[side];
    end.peaks = flat<double>(arrays[side]);
    if (end.peaks.empty() || counts.size() != 6)
      throw std::invalid_argument("the marks of the blocks are incomplete");
    end.extreme = *std::max_element(end.peaks.begin(), end.peaks.end());
    end.count = counts[3 * side];
    end.next_count = counts[3 * side + 2];
    if (end.next_count > 0) end.next = counts[3 * side + 1];
  }
  return marks;
}

// The centre, the ends of the cells, and their counts in each block.
py::tuple cells_of(const Blocks& blocks) {
  std::vector<double> ends;
  for (const Interval& cell : blocks.cells) ends.insert(ends.end(), {cell.low, cell.high});
  return py::make_tuple(
      blocks.loc, as_array(ends),
      Array<double>({blocks.size(), blocks.cells.size()}, blocks.cell_counts.data()));
}

py::tuple arrays_of(const Blocks& blocks) {
  const auto by_octave = [&](const std::vector<double>& sums) {
    return Array<double>({blocks.size(), blocks.octaves(), std::size_t{core::kMoments}},
                         sums.data());
  };
  return py::make_tuple(
      as_array(blocks.exponents), as_array(blocks.lowest), as_array(blocks.central),
      by_octave(blocks.moments), blocks.by_sign ? py::object(by_octave(blocks.odd)) : py::none(),
      blocks.invalid,
      blocks.weighted
          ? py::object(py::make_tuple(blocks.weighted->values, blocks.weighted->effective))
          : py::none(),
      blocks.one_sided, cells_of(blocks), marks_of(blocks.marks));
}

Blocks from_arrays(const py::tuple& arrays) {
  Blocks blocks{flat<int>(arrays[0]),
                flat<double>(arrays[1]),
                flat<double>(arrays[3]),
                arrays[4].is_none() ? std::vector<double>() : flat<double>(arrays[4]),
                flat<double>(arrays[2]),
                arrays[5].cast<double>()};
  if (arrays.size() > 6 && !arrays[6].is_none()) {
    const auto [values, effective] = arrays[6].cast<std::pair<double, double>>();
    blocks.weighted = {values, effective};
  }
  blocks.one_sided = arrays.size() > 7 && arrays[7].cast<bool>();
  blocks.by_sign = !arrays[4].is_none();
  if (arrays.size() > 8) {
    const auto cells = arrays[8].cast<py::tuple>();
    blocks.loc = cells[0].cast<double>();
    blocks.cells = as_intervals(flat<double>(cells[1]));
    blocks.cell_counts = flat<double>(cells[2]);
  }
  if (arrays.size() > 9 && !arrays[9].is_none()) blocks.marks = marks_from(arrays[9]);
  blocks.check();
  return blocks;
}

template <class T>
void bind_passes(Module& module) {
  module.def(
      "summarise",
      [](const Array<T>& x, const std::vector<std::size_t>& edges, double loc, int digest,
         const MaybeWeights& given, const std::optional<Recording>& recording) {
        check_edges(edges, x);
        const core::Weights weights = weights_for(x.size(), given);
        const LongCall call;
        return core::summarise(x.data(), edges, loc, static_cast<core::Digest>(digest), weights,
                               recording);
      },
      py::arg().noconvert(), py::arg(), py::arg(), py::arg(),
      py::arg("weights").noconvert() = py::none(), py::arg("recording") = py::none());
  module.def(
      "survey",
      [](const Array<T>& x, double low, double high, std::size_t stride, std::uint64_t seed,
         const MaybeWeights& given, const Recording& recording) {
        const core::Weights weights = weights_for(x.size(), given);
        const auto size = static_cast<std::size_t>(x.size());
        const LongCall call;
        return core::survey(x.data(), size, {low, high, std::max<std::size_t>(stride, 1)}, seed,
                            weights, recording);
      },
      py::arg().noconvert(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg().noconvert(),
      py::arg());
}

Array<double> mean_log_radii(const Array<double>& x, const Array<double>& y, std::size_t shift) {
  if (x.ndim() != 3 || y.ndim() != 3 || !std::equal(x.shape(), x.shape() + 3, y.shape()) ||
      x.shape(1) == 0 || x.shape(2) == 0) {
    throw std::invalid_argument("x and y must both be [epoch, step, series]");
  }
  const auto axis = [&](int i) { return static_cast<std::size_t>(x.shape(i)); };
  const core::EpochShape shape{axis(0), axis(1), axis(2)};
  Array<double> result({shape.epochs, shape.series});
  double* const out = result.mutable_data();
  without_gil([&] { core::mean_log_radii(x.data(), y.data(), shape, shift, out); });
  return result;
}

}  // namespace

void check_edges(const std::vector<std::size_t>& edges, const py::array& x) {
  if (edges.empty() || !std::is_sorted(edges.begin(), edges.end()) ||
      edges.back() > static_cast<std::size_t>(x.size())) {
    throw std::invalid_argument("edges must ascend within the array");
  }
}

core::Weights weights_for(std::size_t values, const MaybeWeights& weights) {
  if (!weights || values == 0) return {};
  const auto count = static_cast<std::size_t>(weights->size());
  if (count == 0 || values % count)
    throw std::invalid_argument("the weights do not suit the values");
  return {weights->data(), count, values / count};
}

std::vector<Interval> as_intervals(const std::vector<double>& ends) {
  std::vector<Interval> cells;
  for (std::size_t i = 0; i + 1 < ends.size(); i += 2) cells.push_back({ends[i], ends[i + 1]});
  return cells;
}

void bind_summary(Module& module) {
  using Ends = std::pair<double, double>;
  const auto ends = [](const Interval& limits) { return Ends(limits.low, limits.high); };
  Class<Recording>(module, "Recording")
      .def(py::init([](Ends clipped, Ends truncated, double step, bool cells, bool intensities) {
        const Recording recording{
            {clipped.first, clipped.second}, {truncated.first, truncated.second}, step, cells};
        return recording.checked(intensities);
      }))
      .def_property_readonly("window", [ends](const Recording& r) { return ends(r.window()); });
  module.attr("MOMENTS") = core::kMoments;
  const auto code = [](core::Digest digest) { return static_cast<int>(digest); };
  module.attr("digests") = py::module_::import("types").attr("SimpleNamespace")(
      py::arg("size") = code(core::Digest::kSize), py::arg("signed") = code(core::Digest::kSigned),
      py::arg("root") = code(core::Digest::kRoot));
  Class<Blocks>(module, "Blocks")
      .def(py::init<>())
      .def(py::init(&from_arrays))
      .def(py::pickle(&arrays_of, &from_arrays))
      .def("__len__", &Blocks::size)
      .def("arrays", arrays_of)
      .def("check_finite", &Blocks::check_finite)
      .def_property_readonly("signed", [](const Blocks& blocks) { return blocks.by_sign; })
      .def_readonly("one_sided", &Blocks::one_sided)
      .def("sizes",
           [](const Blocks& b) { return std::pair(b.sizes().values, b.sizes().effective); })
      .def_property_readonly("weighted", [](const Blocks& b) { return b.weighted.has_value(); })
      .def("counts", [](const Blocks& blocks) { return as_array(blocks.counts()); })
      .def("__add__", core::added)
      .def("merged", core::merged)
      .def("pooled", core::pooled);

  using core::RunningSummary;
  Class<RunningSummary>(module, "RunningSummary")
      .def(py::init<std::size_t, Blocks>())
      .def(py::pickle([](const RunningSummary& s) { return py::make_tuple(s.steps, s.blocks); },
                      [](const py::tuple& t) {
                        return RunningSummary{t[0].cast<std::size_t>(), t[1].cast<Blocks>()};
                      }))
      .def_readonly("steps", &RunningSummary::steps)
      .def_readonly("blocks", &RunningSummary::blocks)
      .def("edges_for",
           [](const RunningSummary& s, std::size_t more, std::size_t values,
              const MaybeWeights& w) { return s.edges_for(more, weights_for(w ? values : 0, w)); })
      .def("followed_by", &RunningSummary::followed_by);

  Class<core::Survey>(module, "Survey")
      .def(py::pickle(
          [](const core::Survey& s) {
            return py::make_tuple(s.sum, s.below, s.inside, s.values, as_array(s.picked),
                                  as_array(s.weights));
          },
          [](const py::tuple& t) {
            return core::Survey{t[0].cast<double>(), t[1].cast<double>(), t[2].cast<double>(),
                                t[3].cast<double>(), flat<double>(t[4]),  flat<double>(t[5])};
          }))
      .def("__add__", [](core::Survey total, const core::Survey& other) {
        total.add(other);
        return total;
      });

  bind_passes<double>(module);
  bind_passes<float>(module);
  module.def("mean_log_radii", mean_log_radii);
  module.def("block_count", core::block_count);
  module.def("block_edges", [](std::size_t steps, std::size_t length, const MaybeWeights& w) {
    return core::block_edges(steps, length, weights_for(w ? w->size() : 0, w).some());
  });
  module.def("variance_of_total", [](std::vector<double> sums, const std::vector<double>& counts) {
    if (sums.size() != counts.size()) throw std::invalid_argument("sums and counts differ in size");
    core::to_residuals(sums, counts);
    return core::sum_of_squares(sums);
  });
}

}  // namespace nonstat::bindings
