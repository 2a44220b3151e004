#include "laws/call.hpp"

#include "runtime/numbers.hpp"

namespace nonstat::core {

void Call::prepare() {
  const auto number = [&](std::size_t slot, double otherwise) {
    return operands[slot].single ? operands[slot].first() : otherwise;
  };
  if (has(slot::N)) {
    // What is an array gets a stand-in that suits any single number beside it.
    constexpr double kUsualDf = 3;
    const auto df = [&](std::size_t own, std::size_t m) {
      return number(own, number(m, 0) == kInf ? kInf : kUsualDf);
    };
    const auto numerator = [&](std::size_t own, std::size_t m) {
      return has(m) ? std::optional(number(m, df(own, m))) : std::nullopt;
    };
    const double N = number(slot::N, kInf);
    checked_parameters(N, df(slot::df_epoch, slot::m), df(slot::df_ensemble, slot::M),
                       numerator(slot::df_epoch, slot::m), numerator(slot::df_ensemble, slot::M));
    check_spectrum(N, eigenvalues);
  }
  if (has(slot::dim)) {
    static constexpr double kZero = 0;
    checked_dim(number(slot::dim, 1));
    operands[slot::loc] = Operand::of(&kZero);
  }
  checked_positive("scale", number(slot::scale, 1));
  checked_finite("loc", number(slot::loc, 0));
  for (std::size_t slot = 0; slot < slot::result; ++slot) {
    // The one entry that stood for the others could be overwritten before they have read it.
    const bool overwritten = operands[slot].data == operands[slot::result].data;
    if ((slot::kShapes >> slot & 1) && !overwritten) find_repeats(slot);
  }
}

PointParameters PointParameters::of(const Call& call, const Broadcast& walk, std::size_t group) {
  const auto own = [&](std::size_t slot) { return walk.line(slot, group, 0)[0]; };
  const auto given = [&](std::size_t slot) {
    return call.has(slot) ? std::optional(own(slot)) : std::nullopt;
  };
  return {own(slot::N),   own(slot::df_epoch), own(slot::df_ensemble),
          own(slot::loc), own(slot::scale),    given(slot::m),
          given(slot::M), given(slot::dim),    call.generator};
}

Parameters PointParameters::checked() const {
  checked_finite("loc", loc);
  checked_positive("scale", scale);
  return shapes();
}

Run::Run(const Call& call, const Broadcast& walk, std::size_t group, std::size_t run,
         unsigned slots)
    : size(walk.length(run)), place(group * walk.runs() + run), intensities(call.has(slot::dim)) {
  for (std::size_t slot = 0; slot < slot::result; ++slot) {
    if (!(slots >> slot & 1) || !call.has(slot)) continue;
    const Line line = walk.line(slot, group, run);
    values_[slot] = line.place(nullptr);
    if (values_[slot]) continue;
    if (!copies_) copies_.emplace();
    values_[slot] = line.read(size, (**copies_)[slot]);
  }
}

}  // namespace nonstat::core
