"""The core's differentiable functions as operations of JAX and of PyTorch."""
