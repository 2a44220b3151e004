// The call of gradient/differentiable.hpp: on DLPack tensors for PyTorch, and as a handler for XLA.
#include "gradient/differentiable.hpp"

#include "bindings/bindings.hpp"
#include "bindings/dlpack.hpp"
#include "bindings/xla.hpp"

namespace nonstat::bindings {
namespace {

using MaybeTensor = std::optional<py::capsule>;

// The capsule keeps the tensor alive, and is only borrowed.
core::View view_of(const MaybeTensor& capsule) {
  if (!capsule) return {};
  const auto* const tensor =
      static_cast<const dlpack::Tensor*>(PyCapsule_GetPointer(capsule->ptr(), dlpack::kName));
  if (!tensor) throw py::error_already_set();
  char* const data = static_cast<char*>(tensor->data) + tensor->byte_offset;
  const int bytes = tensor->bits / 8;
  const bool readable = tensor->device == dlpack::kCpu && tensor->kind == dlpack::kFloat &&
                        (bytes == sizeof(float) || bytes == sizeof(double));
  if (!readable || reinterpret_cast<std::uintptr_t>(data) % bytes != 0)
    throw std::invalid_argument("the tensors must hold aligned floats or doubles, on the CPU");
  core::View view{data, bytes == sizeof(float), {tensor->shape, tensor->shape + tensor->rank}};
  for (int axis = 0; tensor->strides && axis < tensor->rank; ++axis)
    view.strides.push_back(tensor->strides[axis] * bytes);
  return view;
}

// The inputs are the weights, the known sums and the arguments. The results are the rows and the
// sums. Returns the cause of any NaN.
std::string differentiate(unsigned function, std::vector<int> of_rows, std::vector<int> of_sums,
                          const std::vector<MaybeTensor>& inputs,
                          const std::vector<py::capsule>& results) {
  core::Differentiation call{static_cast<core::Differentiable>(function), std::move(of_rows),
                             std::move(of_sums)};
  call.weights = view_of(inputs.at(0)), call.known = view_of(inputs.at(1));
  for (std::size_t i = 2; i < std::min(inputs.size(), 2 + core::kMostArguments); ++i)
    call.arguments[i - 2] = view_of(inputs[i]);
  for (std::size_t i = 0; i < call.of_rows.size(); ++i) call.rows.push_back(view_of(results.at(i)));
  if (!call.of_sums.empty()) call.sums = view_of(results.at(call.rows.size()));
  return without_gil([&] { return core::differentiate(call); });
}

// Two unsigned numbers are the bits of a double, which JAX may have no type for.
core::View view_of(const xla::Buffer& buffer) {
  if (buffer.type == xla::kUnsigned) return {buffer.data};
  return {buffer.data, buffer.type == xla::kFloat, {buffer.shape, buffer.shape + buffer.rank}};
}

// As above, but the first argument holds the function, a bit for each input that is there, the
// number of rows, and the names of the rows and of the sums.
void run_for_xla(const xla::Call& frame) {
  const xla::Buffer& request = *frame.arguments.at[0];
  const auto *const head = static_cast<const std::int32_t*>(request.data), *const rows = head + 3;
  core::Differentiation call{static_cast<core::Differentiable>(head[0]),
                             {rows, rows + head[2]},
                             {rows + head[2], head + request.shape[request.rank - 1]}};
  for (std::size_t i = 0, next = 1; i < 2 + core::kMostArguments; ++i) {
    if (head[1] >> i & 1)
      (i == 0   ? call.weights
       : i == 1 ? call.known
                : call.arguments[i - 2]) = view_of(*frame.arguments.at[next++]);
  }
  for (int i = 0; i < head[2]; ++i) call.rows.push_back(view_of(*frame.results.at[i]));
  if (!call.of_sums.empty()) call.sums = view_of(*frame.results.at[head[2]]);
  const core::StandardArithmetic arithmetic;  // XLA flushes subnormal numbers to zero
  core::differentiate(call);  // a compiled program has no way to warn, so the NaN stands alone
}

void* xla_handler(const xla::Call* frame) noexcept {
  if (const xla::Extension* query = frame->head.extension;
      query && query->kind == xla::kMetadataQuery) {
    // Every minor version has what is used here. Those that do not tell theirs here are at most 1.
    const int minor = frame->runtime ? frame->runtime->version.minor : 1;
    query->metadata->version = {{sizeof(xla::Version), nullptr}, xla::kMajorVersion, minor};
    query->metadata->traits = 0;
    return nullptr;
  }
  try {
    run_for_xla(*frame);
    return nullptr;
  } catch (const std::exception& error) {
    xla::NewError failure{{sizeof failure, nullptr}, error.what(), xla::kInternal};
    return frame->runtime->make_error(&failure);
  }
}

}  // namespace

void bind_differentiable(Module& module) {
  module.def("differentiate", differentiate);
  module.attr("xla_handler") = py::capsule(reinterpret_cast<void*>(xla_handler));
}

}  // namespace nonstat::bindings
