import enum
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Doubles = NDArray[np.float64]
_Floats = NDArray[np.float32]
_Integers = NDArray[np.int64]

simd: str
openmp: bool
version: str
MIN_SHAPE: float
MIN_WEIGHT: float
MAX_SHAPE_WITH_MEMORY: float
MAX_DIM: int
MOMENTS: int
capsules: dict[str, object]

class AccuracyError(ArithmeticError): ...

class Function(enum.IntEnum):
    logpdf = 0
    pdf = 1
    cdf = 2
    sf = 3
    logcdf = 4
    logsf = 5
    ppf = 6
    isf = 7
    cf = 8
    log_generator = 9
    log_generator_exact = 10
    log_generator_of_log = 11

class Fluctuation:
    def __init__(self, N: float, eigenvalues: Sequence[float], /) -> None: ...
    def log_moment(self, s: float, /) -> float: ...

class Variable:
    def scalar(self, function: int, x: float, /) -> float: ...
    def doubles(self, function: int, x: _Doubles, out: _Doubles, /) -> None: ...
    def floats(self, function: int, x: _Floats, out: _Floats, /) -> None: ...

class Model:
    def __init__(
        self, law: Fluctuation, df_epoch: float, m: float, df_ensemble: float, M: float, /
    ) -> None: ...
    def radial(self, dim: float, /) -> Variable: ...
    def amplitude(self, loc: float, scale: float, /) -> Variable: ...

def thread_count() -> int: ...
def threads_within(quota: int, /) -> int: ...
def cpu_quota(root: str, /) -> int: ...
def user_data(distribution: object, /) -> object: ...
def log_gamma_moment(a: float, s: float, /) -> float: ...
def log_kv(v: _Doubles, x: _Doubles, out: _Doubles, /) -> tuple[int, int]: ...
def log_hyperu(a: _Doubles, b: _Doubles, x: _Doubles, out: _Doubles, /) -> tuple[int, int]: ...
def log_hyp2f1(
    a: _Doubles, b: _Doubles, c: _Doubles, x: _Doubles, out: _Doubles, /
) -> tuple[int, int]: ...
def log_hyp1f1(
    a: _Doubles, b: _Doubles, x: _Doubles, out: _Doubles, signs: _Doubles, /
) -> tuple[int, int]: ...
def moments(
    x: _Doubles | _Floats, edges: Sequence[int], loc: float, /
) -> tuple[_Integers, _Doubles, _Doubles, _Integers, int]: ...
