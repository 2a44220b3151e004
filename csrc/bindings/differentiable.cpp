// The functions of gradient/differentiable.hpp: on NumPy arrays for PyTorch, and as handlers for
// XLA.
#include "gradient/differentiable.hpp"

#include <cfenv>

#include "bindings/bindings.hpp"
#include "bindings/xla.hpp"

namespace nonstat::bindings {
namespace {

// Null strides mean that it is contiguous.
template <class Length>
void add_operand(core::Differentiation& call, const void* data, bool floats, std::size_t rank,
                 const Length* shape, const Length* strides) {
  core::Operand& operand =
      call.operands.emplace_back(core::Operand::of(static_cast<const double*>(data)));
  operand.floats = floats;
  operand.stretch(call.shape, rank, shape, strides);
}

// The operands are those of core::Differentiation, with None for a derivative that is not wanted.
// Returns the totals, if they are wanted, and the cause of any NaN.
py::tuple differentiate(const std::string& name,
                        const std::vector<std::optional<py::array>>& operands, bool summed) {
  const auto function =
      std::find_if(std::begin(core::kDifferentiable), std::end(core::kDifferentiable),
                   [&](const auto& entry) { return entry.name == name; });
  if (function == std::end(core::kDifferentiable) || operands.size() != 2 * function->arguments + 1)
    throw std::invalid_argument("no such function");
  const py::array& value = operands[function->arguments].value();
  std::vector<double> totals(summed ? function->arguments : 0);
  core::Differentiation call{{{value.shape(), value.shape() + value.ndim()}, {}},
                             summed ? totals.data() : nullptr};
  for (const auto& operand : operands) {
    if (!operand && call.operands.size() > function->arguments) {
      call.operands.emplace_back();
      continue;
    }
    const py::array& array = operand.value();
    const bool floats = py::isinstance<py::array_t<float>>(array);
    if (!(floats || py::isinstance<py::array_t<double>>(array)) ||
        !(array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_)) {
      throw std::invalid_argument("the arrays must hold aligned floats or doubles");
    }
    add_operand(call, array.data(), floats, array.ndim(), array.shape(), array.strides());
  }
  const std::string refusal = without_gil([&] { return function->evaluate(call); });
  return py::make_tuple(totals, refusal);
}

// XLA flushes subnormal numbers to zero.
class StandardArithmetic {
 public:
  StandardArithmetic() { std::fegetenv(&outer_), std::fesetenv(FE_DFL_ENV); }
  ~StandardArithmetic() { std::fesetenv(&outer_); }

 private:
  std::fenv_t outer_;
};

// The results are the value, the derivative in each argument, and the totals. One that is not
// wanted is empty.
void run_for_xla(const core::Differentiable& function, const xla::Call& frame) {
  const std::size_t count = function.arguments;
  const xla::Buffer &value = *frame.results.at[0], &sums = *frame.results.at[count + 1];
  const auto wanted = [](const xla::Buffer& buffer) {
    return !std::count(buffer.shape, buffer.shape + buffer.rank, 0);
  };
  std::vector<double> totals(count);
  core::Differentiation call{{{value.shape, value.shape + value.rank}, {}},
                             wanted(sums) ? totals.data() : nullptr};
  for (std::size_t i = 0; i <= 2 * count; ++i) {
    const xla::Buffer& buffer = i < count ? *frame.arguments.at[i] : *frame.results.at[i - count];
    if (i > count && !wanted(buffer)) {
      call.operands.emplace_back();
    } else {
      add_operand<std::int64_t>(call, buffer.data, buffer.type == xla::kFloat, buffer.rank,
                                buffer.shape, nullptr);
    }
  }
  const StandardArithmetic arithmetic;
  function.evaluate(call);  // a compiled program has no way to warn, so the NaN stands alone
  if (!call.totals) return;
  const bool floats = sums.type == xla::kFloat;
  core::Line{static_cast<char*>(sums.data), floats, floats ? 4 : 8}.write(call.totals, count);
}

template <std::size_t kIndex>
void* xla_handler(const xla::Call* frame) noexcept {
  if (const xla::Extension* query = frame->head.extension;
      query && query->kind == xla::kMetadataQuery) {
    // Every minor version has what is used here.
    query->metadata->version = {
        {sizeof(xla::Version), nullptr}, xla::kMajorVersion, frame->runtime->version.minor};
    query->metadata->traits = 0;
    return nullptr;
  }
  try {
    run_for_xla(core::kDifferentiable[kIndex], *frame);
    return nullptr;
  } catch (const std::exception& error) {
    xla::NewError failure{{sizeof failure, nullptr}, error.what(), xla::kInternal};
    return frame->runtime->make_error(&failure);
  }
}

}  // namespace

void bind_differentiable(py::module_& module) {
  module.def("differentiate", differentiate);
  py::dict handlers;
  handlers[core::kDifferentiable[0].name] = py::capsule(reinterpret_cast<void*>(xla_handler<0>));
  handlers[core::kDifferentiable[1].name] = py::capsule(reinterpret_cast<void*>(xla_handler<1>));
  module.attr("xla_handlers") = handlers;
}

}  // namespace nonstat::bindings
