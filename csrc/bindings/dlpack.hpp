// The record that a DLPack capsule starts with, in the protocol's unversioned binary layout.
// Declaring it here keeps PyTorch out of the build.
#pragma once

#include <cstdint>

namespace nonstat::dlpack {

constexpr const char* kName = "dltensor";  // of the capsule
constexpr int kCpu = 1;                    // a device
constexpr int kFloat = 2;                  // a kind of number

struct Tensor {
  void* data;
  std::int32_t device, device_number;
  std::int32_t rank;
  std::uint8_t kind, bits;
  std::uint16_t lanes;
  const std::int64_t* shape;
  const std::int64_t* strides;  // in entries; null if the tensor is contiguous
  std::uint64_t byte_offset;
};

}  // namespace nonstat::dlpack
