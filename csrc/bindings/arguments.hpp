// Python's numbers and NumPy's arrays as the operands of a call, with no copy.
#pragma once

#include <array>

#include "bindings/bindings.hpp"
#include "laws/call.hpp"

namespace nonstat::bindings {

// Throws unless `out` can take a result of this shape, which is of floats or of doubles.
void check_out(py::handle out, const std::vector<std::size_t>& shape, bool floats);

// False unless the object is a float or an int.
bool read_number(PyObject* object, double& number);

// It must outlive the work on its call.
class Arguments {
 public:
  // The values go with the call's slots in their order; None is absent.
  Arguments(core::Arrays& call, const py::tuple& values);

  // False unless they are numbers and plain real arrays that broadcast. Python then converts them,
  // or says what is wrong.
  bool usable() const { return usable_; }

  // Makes `out`, or if that is None a new array, the operand at `place`. `floats` is the type of a
  // new one, which lies in memory as `model` does, or by rows.
  py::array result(std::size_t place, py::handle out, bool floats,
                   const py::array* model = nullptr);
  // The same for a law's function. A new result is of floats if all arguments with axes are; with
  // none, if the first argument is.
  py::array result(py::handle out);
  // Whether NumPy would give floats: some arguments are, and the others are Python's own numbers.
  bool promote_to_floats(const py::tuple& values) const;
  // Zeros in the shape of an argument, and their operand.
  std::pair<py::array, core::Operand> zeros_like(std::size_t slot) const;

 private:
  bool take(std::size_t slot, py::handle value);
  core::Operand operand_of(const py::array& array) const;

  core::Arrays& call_;
  double numbers_[core::slot::result];
  std::array<std::optional<py::array>, core::slot::result> arrays_;
  bool usable_ = true;
};

// What the caller gets once `result` is filled: `out`, or else an array or a NumPy scalar.
py::object delivered(const py::array& result, py::handle out);

}  // namespace nonstat::bindings
