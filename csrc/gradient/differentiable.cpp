#include "gradient/differentiable.hpp"

#include <algorithm>
#include <numeric>

#include "gradient/gradient.hpp"
#include "runtime/parallel.hpp"
#include "special/functions.hpp"

namespace nonstat::core {
namespace {

std::string log_density(const Differentiation& given) {
  GradientCall call;
  call.shape = given.shape, call.lenient = true;
  std::copy_n(given.operands.begin(), kTermSize, call.operands.begin());
  call.want(kValue, given.operands[kTermSize]);
  for (std::size_t argument = 0; argument < kTermSize; ++argument) {
    const std::size_t entry = argument == slot::x ? slot::loc : argument;
    const double factor = argument == slot::x ? -1 : 1;
    if (const Operand& each = given.operands[kTermSize + 1 + argument]; each.data)
      call.want(entry, each, factor);
    if (given.totals) call.want(entry, Operand::of(&(given.totals[argument] = 0)), factor);
  }
  return differentiate(call);
}

std::string log_macdonald(const Differentiation& call) {
  constexpr std::size_t kBoth = 2;  // the arguments v and x
  const Broadcast walk(call, kSpecialBlock);
  const bool derivatives =
      call.totals || call.operands[kBoth + 1].data || call.operands[kBoth + 2].data;
  FirstRefusal refusal;
  double totals[kBoth] = {};
  const auto part = [&](std::size_t begin, std::size_t end) {
    std::array<double, kBoth> own{};
    for (std::size_t run = begin; run < end; ++run) {
      const std::size_t n = walk.length(run);
      double room[2 * kBoth + 1][kSpecialBlock];  // for each operand
      const Column arguments[] = {{walk.line(0, 0, run).read(n, room[0]), 1},
                                  {walk.line(1, 0, run).read(n, room[1]), 1}};
      Failures failures;
      evaluate_block(Special::log_kv, arguments, n, room[kBoth], nullptr, failures);
      if (derivatives) {
        double *const in_v = room[kBoth + 1], *const in_x = room[kBoth + 2];
        evaluate_block(Special::grad_log_kv, arguments, n, in_v, in_x, failures);
        own[0] += std::accumulate(in_v, in_v + n, 0.0);
        own[1] += std::accumulate(in_x, in_x + n, 0.0);
      }
      for (std::size_t result = kBoth; result <= 2 * kBoth; ++result) {
        if (call.operands[result].data) walk.line(result, 0, run).write(room[result], n);
      }
      const char* const cause = failures.outside ? "log_kv needs finite v and x >= 0"
                                                 : "log_kv cannot reach its tolerance";
      if (failures.any()) refusal.note(run, [&] { throw std::invalid_argument(cause); });
    }
    return own;
  };
  parallel_in_order(walk.runs(), 4, part,
                    [&](auto& own) { totals[0] += own[0], totals[1] += own[1]; });
  if (call.totals) std::copy_n(totals, kBoth, call.totals);
  return refusal.cause();
}

}  // namespace

const Differentiable kDifferentiable[] = {{"logpdf", kTermSize, log_density},
                                          {"log_kv", 2, log_macdonald}};

}  // namespace nonstat::core
