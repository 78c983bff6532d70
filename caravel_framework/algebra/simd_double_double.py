"""The operations of `simd` on 8 complex double-doubles: real parts, imaginary parts, then the low words of each.

A number is the unevaluated sum of a double and a much smaller one. The rounding error of a product comes from a fused
multiply-add and that of a sum from Knuth's two-sum; an unreduced sum collects both in its low word.
"""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core.cgutils import get_or_insert_function

LANES = 8
_I64, _DOUBLE = ir.IntType(64), ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_ZERO = ir.Constant(_VECTOR, None)
LAYOUT = ir.ArrayType(_VECTOR, 4)

_Real = tuple[Any, Any]


def _joined(b: ir.IRBuilder, vectors: Iterable[ir.Value]) -> ir.Value:
    value = ir.Constant(LAYOUT, ir.Undefined)
    for k, vector in enumerate(vectors):
        value = b.insert_value(value, vector, k)
    return value


def _complex(b: ir.IRBuilder, real: _Real, imag: _Real) -> ir.Value:
    return _joined(b, (real[0], imag[0], real[1], imag[1]))


def _parts(b: ir.IRBuilder, value: ir.Value) -> list[_Real]:
    return [(b.extract_value(value, k), b.extract_value(value, k + 2)) for k in (0, 1)]


def _fused(b: ir.IRBuilder, *factors_and_term: ir.Value) -> ir.Value:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    return b.call(get_or_insert_function(b.module, kind, f"llvm.fma.v{LANES}f64"), factors_and_term)


def _two_sum(b: ir.IRBuilder, x: ir.Value, y: ir.Value) -> _Real:
    total = b.fadd(x, y)
    share = b.fsub(total, x)
    return total, b.fadd(b.fsub(x, b.fsub(total, share)), b.fsub(y, share))


def _sum(b: ir.IRBuilder, x: _Real, y: _Real) -> _Real:
    high, error = _two_sum(b, x[0], y[0])
    return high, b.fadd(x[1], b.fadd(y[1], error))


def _product(b: ir.IRBuilder, x: _Real, y: _Real) -> _Real:
    high = b.fmul(x[0], y[0])
    return high, _fused(b, x[1], y[0], _fused(b, x[0], y[1], _fused(b, x[0], y[0], b.fneg(high))))


def _negative(b: ir.IRBuilder, x: _Real) -> _Real:
    return b.fneg(x[0]), b.fneg(x[1])


def _addresses(b: ir.IRBuilder, memory: ir.Value, index: ir.Value, kind: ir.Type) -> list[ir.Value]:
    return [b.gep(b.bitcast(memory, kind.as_pointer()), [b.add(b.mul(index, _I64(4)), _I64(k))]) for k in range(4)]


def load(b: ir.IRBuilder, memory: ir.Value, slot: ir.Value) -> ir.Value:
    return _joined(b, (b.load(address, align=8) for address in _addresses(b, memory, slot, _VECTOR)))


def store(b: ir.IRBuilder, memory: ir.Value, slot: ir.Value, value: ir.Value) -> None:
    for k, address in enumerate(_addresses(b, memory, slot, _VECTOR)):
        b.store(b.extract_value(value, k), address, align=8)


def broadcast(b: ir.IRBuilder, scalars: ir.Value, index: ir.Value) -> ir.Value:
    words = (b.insert_element(_ZERO, b.load(at), _I64(0)) for at in _addresses(b, scalars, index, _DOUBLE))
    first = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return _joined(b, (b.shuffle_vector(word, word, first) for word in words))


def empty_sum(b: ir.IRBuilder, memory: ir.Value) -> ir.Value:
    return ir.Constant(LAYOUT, None)


def accumulate(b: ir.IRBuilder, total: ir.Value, x: ir.Value, y: ir.Value, modulus: ir.Value) -> ir.Value:
    (real, imag), (xr, xi), (yr, yi) = (_parts(b, value) for value in (total, x, y))
    real = _sum(b, real, _sum(b, _product(b, xr, yr), _negative(b, _product(b, xi, yi))))
    return _complex(b, real, _sum(b, imag, _sum(b, _product(b, xr, yi), _product(b, xi, yr))))


def reduced(b: ir.IRBuilder, total: ir.Value, modulus: ir.Value) -> ir.Value:
    return _complex(b, *(_two_sum(b, *part) for part in _parts(b, total)))


def add(b: ir.IRBuilder, x: ir.Value, y: ir.Value, modulus: ir.Value) -> ir.Value:
    return _complex(b, *(_two_sum(b, *_sum(b, p, q)) for p, q in zip(_parts(b, x), _parts(b, y), strict=True)))


def opposite(b: ir.IRBuilder, x: ir.Value, modulus: ir.Value) -> ir.Value:
    return _complex(b, *(_negative(b, part) for part in _parts(b, x)))


def subtract(b: ir.IRBuilder, x: ir.Value, y: ir.Value, modulus: ir.Value) -> ir.Value:
    return add(b, x, opposite(b, y, modulus), modulus)


def has_zero(b: ir.IRBuilder, x: ir.Value) -> ir.Value:
    zeros = b.and_(*(b.fcmp_ordered("==", high, _ZERO) for high, _ in _parts(b, x)))
    return b.icmp_unsigned("!=", b.bitcast(zeros, ir.IntType(LANES)), ir.IntType(LANES)(0))


def complex_inverse(b: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """One step of Newton's method, y + y (1 - x y), from the inverse y in double precision."""
    (real, _), (imag, _) = _parts(b, x)
    norm = b.fadd(b.fmul(real, real), b.fmul(imag, imag))
    guess = _joined(b, (b.fdiv(real, norm), b.fdiv(b.fneg(imag), norm), _ZERO, _ZERO))
    one = _joined(b, (ir.Constant(_VECTOR, 1.0), _ZERO, _ZERO, _ZERO))
    defect = reduced(b, accumulate(b, one, opposite(b, x, None), guess, None), None)
    return reduced(b, accumulate(b, guess, guess, defect, None), None)


EMITTERS: dict[str, Callable[..., Any]] = {
    emit.__name__: emit
    for emit in (
        *(load, store, broadcast, empty_sum, accumulate, reduced),
        *(add, subtract, opposite, has_zero, complex_inverse),
    )
}
