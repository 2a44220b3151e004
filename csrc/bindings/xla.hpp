// What a handler of XLA's foreign function interface reads and writes, in version 0 of its binary
// layout. Declaring that here keeps JAX out of the build. Each record is only the leading part of
// XLA's own, which grows at its end; XLA itself refuses a handler of another major version.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nonstat::xla {

constexpr int kMajorVersion = 0;
constexpr int kMetadataQuery = 1;          // a kind of Extension
constexpr int kUnsigned = 8, kFloat = 11;  // types of a Buffer, of 32 bits
constexpr int kInternal = 13;              // the code of an error

struct Extension;

// Every record but an Extension starts with these.
struct Head {
  std::size_t bytes;
  Extension* extension;
};

struct Version {
  Head head;
  int major, minor;
};

struct Metadata {
  std::size_t bytes;
  Version version;
  std::uint32_t traits;
};

struct Extension {
  std::size_t bytes;
  int kind;
  Extension* next;
  Metadata* metadata;  // for the handler to fill, if the kind is kMetadataQuery
};

struct NewError {
  Head head;
  const char* message;
  int code;
};

struct Runtime {
  Head head;
  Version version;
  const void* unused;
  void* (*make_error)(NewError*);
};

// Row by row, with no gaps.
struct Buffer {
  Head head;
  int type;
  void* data;
  std::int64_t rank;
  const std::int64_t* shape;
};

struct Buffers {
  Head head;
  std::int64_t count;
  const void* unused;
  const Buffer* const* at;
};

struct Call {
  Head head;
  const Runtime* runtime;
  const void* unused;
  int stage;
  Buffers arguments, results;
};

}  // namespace nonstat::xla
