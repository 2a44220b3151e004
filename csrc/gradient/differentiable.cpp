#include "gradient/differentiable.hpp"

#include <algorithm>
#include <numeric>

#include "gradient/gradient.hpp"
#include "gradient/tails.hpp"
#include "laws/planner.hpp"
#include "runtime/parallel.hpp"
#include "special/functions.hpp"

namespace nonstat::core {
namespace {

using Shape = std::vector<std::size_t>;

Shape broadcast_shape(const Differentiation& given) {
  Shape whole;
  const auto include = [&](const View& view, std::size_t rank) {
    if (rank > whole.size()) whole.insert(whole.begin(), rank - whole.size(), 1);
    for (std::size_t axis = 0; axis < rank; ++axis) {
      if (view.shape[axis] != 1) whole[whole.size() - rank + axis] = view.shape[axis];
    }
  };
  for (const View& view : given.arguments) include(view, view.shape.size());
  include(given.weights, given.weights.shape.size());
  if (!given.of_sums.empty()) include(given.sums, given.sums.shape.size() - 1);
  return whole;
}

Operand operand_of(const View& view, const Shape& whole) {
  Operand operand{static_cast<char*>(view.data), view.floats, {}};
  operand.stretch(whole, view.shape.size(), view.shape.data(),
                  view.strides.empty() ? nullptr : view.strides.data());
  return operand;
}

// One index along the last axis.
View slice(View view, std::size_t index) {
  if (view.strides.empty()) {
    std::ptrdiff_t stride = view.floats ? sizeof(float) : sizeof(double);
    view.strides = view.shape;
    for (std::size_t axis = view.shape.size(); axis--; stride *= view.shape[axis])
      view.strides[axis] = stride;
  }
  view.data = static_cast<char*>(view.data) + index * view.strides.back();
  view.shape.pop_back(), view.strides.pop_back();
  return view;
}

// Makes the sums from the known ones, if the weights are equal within each, as after a sum or a
// mean.
bool from_known(const Differentiation& given, const Shape& whole) {
  const View sums = slice(given.sums, 0);
  Arrays arrays{whole, {operand_of(given.weights, whole), operand_of(sums, whole)}};
  arrays.find_repeats(0);
  for (std::size_t axis = 0; axis < whole.size(); ++axis) {
    if (arrays.operands[1].stride(axis)) continue;
    if (arrays.operands[0].stride(axis)) return false;
    arrays.shape[axis] = 1;
  }
  arrays.shape.push_back(given.of_sums.size());
  if (!arrays.operands[0].strides.empty()) arrays.operands[0].strides.push_back(0);
  arrays.operands = {arrays.operands[0], operand_of(given.sums, arrays.shape),
                     operand_of(given.known, arrays.shape)};
  const Broadcast walk(arrays, Run::kLongest);
  for (std::size_t run = 0; run < walk.runs(); ++run) {
    const Line weights = walk.line(0, 0, run), known = walk.line(2, 0, run);
    double values[Run::kLongest];
    for (std::size_t i = 0; i < walk.length(run); ++i)
      values[i] = weights[i] == 0 ? 0 : weights[i] * known[i];
    walk.line(1, 0, run).write(values, walk.length(run));
  }
  return true;
}

void want(GradientCall& call, int code, Operand result) {
  std::size_t slots[] = {kValue, kValue};
  double factor = 1;
  for (int i = 0; code; code /= 10, ++i) {
    if (i == (call.function == Function::logpdf ? 2 : 1) || code % 10 == 0 ||
        code % 10 > int{kMostArguments})
      throw std::invalid_argument("there is no such derivative");
    if ((slots[i] = code % 10 - 1) != slot::x) continue;
    slots[i] = call.function == Function::ppf ? kInLevel : std::size_t{slot::loc};
    if (call.function != Function::ppf) factor = -factor;
  }
  call.want(slots[1] == kValue ? slots[0] : second_entry(slots[0], slots[1]), std::move(result),
            factor);
}

std::string of_law(Function function, const Differentiation& given, const Shape& whole) {
  if (given.known.data && from_known(given, whole)) return {};
  if (given.of_rows.size() + given.of_sums.size() > Arrays::kMostOperands - slot::result)
    throw std::invalid_argument("too many derivatives for one call");
  GradientCall call;
  call.shape = whole, call.function = function, call.lenient = true;
  for (std::size_t i = 0; i < kMostArguments; ++i)
    call.operands[i] = operand_of(given.arguments[i], whole);
  call.generator = given.function == Differentiable::log_generator;
  if (call.generator) call.operands[slot::dim] = call.operands[slot::loc];
  call.operands[slot::weight] = operand_of(given.weights, whole);
  for (std::size_t i = 0; i < given.rows.size(); ++i)
    want(call, given.of_rows[i], operand_of(given.rows[i], whole));
  if (function != Function::logpdf && given.of_rows == std::vector{0} && given.of_sums.empty() &&
      !given.weights.data)
    return evaluate(function, call);

  const std::vector<std::ptrdiff_t>& shape = given.sums.shape;
  std::vector<double> sums(
      given.of_sums.empty()
          ? 0
          : std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies<>()));
  for (std::size_t i = 0; i < given.of_sums.size(); ++i)
    want(call, given.of_sums[i], operand_of(slice({sums.data(), false, shape}, i), whole));
  const std::string refusal = differentiate(call);
  const bool floats = given.sums.floats;
  Line{static_cast<char*>(given.sums.data), floats, floats ? 4 : 8}.write(sums.data(), sums.size());
  return refusal;
}

std::string log_macdonald(const Differentiation& given, const Shape& whole) {
  constexpr std::size_t kBoth = 2;  // the arguments v and x
  const int highest =
      given.of_rows.empty() ? 0 : *std::max_element(given.of_rows.begin(), given.of_rows.end());
  if (highest > int{kBoth} || !given.of_sums.empty())
    throw std::invalid_argument("there is no such derivative");
  Arrays arrays{whole,
                {operand_of(given.arguments[0], whole), operand_of(given.arguments[1], whole)}};
  for (const View& row : given.rows) arrays.operands.push_back(operand_of(row, whole));
  const Broadcast walk(arrays, kSpecialBlock);
  FirstRefusal refusal;
  parallel_for(walk.size() ? walk.runs() : 0, 4, [&](std::size_t begin, std::size_t end) {
    for (std::size_t run = begin; run < end; ++run) {
      const std::size_t n = walk.length(run);
      double room[kBoth][kSpecialBlock], results[kBoth + 1][kSpecialBlock];
      const Column arguments[] = {{walk.line(0, 0, run).read(n, room[0]), 1},
                                  {walk.line(1, 0, run).read(n, room[1]), 1}};
      Failures failures;
      evaluate_block(Special::log_kv, arguments, n, results[0], nullptr, failures);
      if (highest)
        evaluate_block(Special::grad_log_kv, arguments, n, results[1], results[2], failures);
      for (std::size_t i = 0; i < given.rows.size(); ++i)
        walk.line(kBoth + i, 0, run).write(results[given.of_rows[i]], n);
      const char* const cause = failures.outside ? "log_kv needs finite v and x >= 0"
                                                 : "log_kv cannot reach its tolerance";
      if (failures.any()) refusal.note(run, [&] { throw std::invalid_argument(cause); });
    }
  });
  return refusal.cause();
}

}  // namespace

std::string differentiate(const Differentiation& call) {
  constexpr Function kOfLaws[] = {
      Function::logpdf, Function::logcdf, Function::logsf, Function::ppf, {}, Function::logpdf};
  const bool of_laws = call.function != Differentiable::log_kv;
  const auto is_absent = [](const View& view) { return !view.data && view.shape.empty(); };
  if (call.function > Differentiable::log_generator || call.rows.size() != call.of_rows.size() ||
      std::any_of(call.arguments, call.arguments + (of_laws ? std::size_t{slot::m} : 2), is_absent))
    throw std::invalid_argument("the function or its arguments are not as they should be");
  const Shape whole = broadcast_shape(call);
  return of_laws ? of_law(kOfLaws[static_cast<int>(call.function)], call, whole)
                 : log_macdonald(call, whole);
}

}  // namespace nonstat::core
