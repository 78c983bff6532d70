"""Arithmetic on one slot of lanes, as numba intrinsics that LLVM turns into the machine's vector instructions.

A slot holds 32 residues in Montgomery form (x 2^32 mod p, as uint32), or 8 complex doubles (8 real parts, then 8
imaginary parts). The type of the array selects the arithmetic; complex types stand for those of `simd_multi_double`.
A sum of products is kept unreduced: modulo p it lives in 64-bit lanes, below p 2^32, and is reduced once at the end.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from caravel_framework.algebra import simd_multi_double

RESIDUE_LANES = 32
COMPLEX_LANES = 8

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_NARROW = ir.VectorType(_I32, RESIDUE_LANES)
_WIDE = ir.VectorType(_I64, RESIDUE_LANES // 2)
_PARTS = ir.VectorType(ir.DoubleType(), COMPLEX_LANES)


class _Register(types.Type):  # type: ignore[misc]
    """A value held in vector registers."""

    def __init__(self, name: str, layout: ir.Type) -> None:
        self.layout = layout
        super().__init__(name)


@register_model(_Register)
class _RegisterModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, register: _Register) -> None:
        super().__init__(manager, register, register.layout)


_RESIDUES = _Register("residues", _NARROW)
_UNREDUCED = _Register("unreduced", ir.ArrayType(_WIDE, 2))
_COMPLEXES = _Register("complexes", ir.ArrayType(_PARTS, 2))
_MULTI_DOUBLES = {words: _Register(f"{words} words", simd_multi_double.layout(words)) for words in (2, 4)}
_WORDS = {types.complex128: 2, types.complex64: 4} | {register: words for words, register in _MULTI_DOUBLES.items()}


def _splat(b: ir.IRBuilder, scalar: ir.Value, vector: ir.VectorType) -> ir.Value:
    first = b.insert_element(ir.Constant(vector, ir.Undefined), scalar, _I32(0))
    return b.shuffle_vector(first, first, ir.Constant(ir.VectorType(_I32, vector.count), None))


def _pair(b: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
    empty = ir.Constant(ir.ArrayType(first.type, 2), ir.Undefined)
    return b.insert_value(b.insert_value(empty, first, 0), second, 1)


def _split(b: ir.IRBuilder, pair: ir.Value) -> tuple[ir.Value, ir.Value]:
    return b.extract_value(pair, 0), b.extract_value(pair, 1)


def _low(b: ir.IRBuilder, wide: ir.Value) -> ir.Value:
    return b.and_(wide, ir.Constant(_WIDE, 0xFFFFFFFF))


def _high(b: ir.IRBuilder, wide: ir.Value) -> ir.Value:
    return b.lshr(wide, ir.Constant(_WIDE, 32))


def _lesser(b: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    return b.select(b.icmp_unsigned("<", x, y), x, y)


def _prime(b: ir.IRBuilder, modulus: ir.Value) -> ir.Value:
    return _splat(b, b.trunc(modulus, _I32), _NARROW)


def _intrinsic(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of `emit(builder, exact, *values)`; `result(exact)` is its numba type."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def typer(context: Any, *arguments: Any) -> Any:
            kind = getattr(arguments[0], "dtype", arguments[0])
            exact = kind in (types.uint32, _RESIDUES, _UNREDUCED)
            words = _WORDS.get(kind)

            def generate(target: Any, b: ir.IRBuilder, signature: Any, packed: Any) -> Any:
                values = []
                for k, kind in enumerate(arguments):
                    value = b.extract_value(packed[0], k)
                    if isinstance(kind, types.Array):
                        value = target.make_array(kind)(target, b, value).data
                    elif isinstance(kind, types.Integer):
                        value = target.cast(b, value, kind, types.int64)
                    values.append(value)
                if words:
                    return (
                        getattr(simd_multi_double.Emitter(b, words), emit.__name__)(*values) or target.get_dummy_value()
                    )
                return emit(b, exact, *values) or target.get_dummy_value()

            returned = _MULTI_DOUBLES[words] if words and result(exact) == _COMPLEXES else result(exact)
            return returned(types.StarArgTuple.from_types(arguments)), generate

        typer.__name__ = emit.__name__
        return intrinsic(typer)

    return decorate


_gives_slot = _intrinsic(lambda exact: _RESIDUES if exact else _COMPLEXES)
_gives_sum = _intrinsic(lambda exact: _UNREDUCED if exact else _COMPLEXES)


def _address(b: ir.IRBuilder, exact: bool, memory: ir.Value, slot: ir.Value, part: int = 0) -> ir.Value:
    vector, per_slot = (_NARROW, 1) if exact else (_PARTS, 2)
    return b.gep(b.bitcast(memory, vector.as_pointer()), [b.add(b.mul(slot, _I64(per_slot)), _I64(part))])


@_intrinsic(lambda exact: types.int64)
def fetch(b: ir.IRBuilder, exact: bool, integers: ir.Value, index: ir.Value) -> ir.Value:
    """integers[index], without numba's test for a negative index, which would halve the speed of a replay."""
    return b.sext(b.load(b.gep(integers, [index])), _I64)


@_gives_slot
def load(b: ir.IRBuilder, exact: bool, memory: ir.Value, slot: ir.Value) -> ir.Value:
    """memory[slot]"""
    if exact:
        return b.load(_address(b, exact, memory, slot), align=4)
    return _pair(b, *(b.load(_address(b, exact, memory, slot, part), align=8) for part in (0, 1)))


@_intrinsic(lambda exact: types.void)
def store(b: ir.IRBuilder, exact: bool, memory: ir.Value, slot: ir.Value, value: ir.Value) -> None:
    """memory[slot] = value"""
    for part, vector in enumerate([value] if exact else _split(b, value)):
        b.store(vector, _address(b, exact, memory, slot, part), align=4)


@_gives_slot
def broadcast(b: ir.IRBuilder, exact: bool, scalars: ir.Value, index: ir.Value) -> ir.Value:
    """scalars[index] in every lane; a complex scalar is two consecutive doubles."""
    if exact:
        return _splat(b, b.load(b.gep(scalars, [index])), _NARROW)
    real = b.gep(scalars, [b.mul(index, _I64(2))])
    return _pair(b, _splat(b, b.load(real), _PARTS), _splat(b, b.load(b.gep(real, [_I64(1)])), _PARTS))


@_gives_sum
def empty_sum(b: ir.IRBuilder, exact: bool, memory: ir.Value) -> ir.Value:
    """Zero, as an unreduced sum of the kind that `memory` holds."""
    return ir.Constant((_UNREDUCED if exact else _COMPLEXES).layout, None)


@_gives_sum
def accumulate(b: ir.IRBuilder, exact: bool, total: ir.Value, x: ir.Value, y: ir.Value, modulus: ir.Value) -> ir.Value:
    """total + x y, unreduced."""
    first, second = _split(b, total)
    if not exact:
        (xr, xi), (yr, yi), fuse = _split(b, x), _split(b, y), ["contract"]
        real = b.fsub(b.fadd(first, b.fmul(xr, yr, flags=fuse), flags=fuse), b.fmul(xi, yi, flags=fuse), flags=fuse)
        imag = b.fadd(b.fadd(second, b.fmul(xr, yi, flags=fuse), flags=fuse), b.fmul(xi, yr, flags=fuse), flags=fuse)
        return _pair(b, real, imag)
    x, y = b.bitcast(x, _WIDE), b.bitcast(y, _WIDE)
    # Taking p from the upper words alone keeps each sum below p 2^32, with the 32-bit minimum every processor has.
    ceiling = b.bitcast(_splat(b, b.shl(modulus, _I64(32)), _WIDE), _NARROW)
    sums = []
    for partial, half in ((first, _low), (second, _high)):
        words = b.bitcast(b.add(partial, b.mul(half(b, x), half(b, y))), _NARROW)
        sums.append(b.bitcast(_lesser(b, words, b.sub(words, ceiling)), _WIDE))
    return _pair(b, *sums)


@_gives_slot
def reduced(b: ir.IRBuilder, exact: bool, total: ir.Value, modulus: ir.Value) -> ir.Value:
    """The value of an unreduced sum: Montgomery's (t + (t m mod 2^32) p)/2^32, where modulus = p + 2^32 m."""
    if not exact:
        return total
    both = _splat(b, modulus, _WIDE)
    even, odd = (b.add(t, b.mul(_low(b, b.mul(_low(b, t), _high(b, both))), _low(b, both))) for t in _split(b, total))
    words = b.bitcast(b.or_(_high(b, even), odd), _NARROW)
    return _lesser(b, words, b.sub(words, _prime(b, modulus)))


@_gives_slot
def add(b: ir.IRBuilder, exact: bool, x: ir.Value, y: ir.Value, modulus: ir.Value) -> ir.Value:
    """x + y"""
    if not exact:
        return _pair(b, *map(b.fadd, _split(b, x), _split(b, y)))
    total = b.add(x, y)
    return _lesser(b, total, b.sub(total, _prime(b, modulus)))


@_gives_slot
def subtract(b: ir.IRBuilder, exact: bool, x: ir.Value, y: ir.Value, modulus: ir.Value) -> ir.Value:
    """x - y"""
    if not exact:
        return _pair(b, *map(b.fsub, _split(b, x), _split(b, y)))
    difference = b.sub(x, y)
    return _lesser(b, difference, b.add(difference, _prime(b, modulus)))


@_gives_slot
def opposite(b: ir.IRBuilder, exact: bool, x: ir.Value, modulus: ir.Value) -> ir.Value:
    """-x, fit only as a factor of a product: zero becomes p."""
    return b.sub(_prime(b, modulus), x) if exact else _pair(b, *map(b.fneg, _split(b, x)))


@_intrinsic(lambda exact: types.boolean)
def has_zero(b: ir.IRBuilder, exact: bool, x: ir.Value) -> ir.Value:
    """Whether any lane is zero."""
    if exact:
        zeros = b.icmp_unsigned("==", x, ir.Constant(_NARROW, None))
    else:
        zeros = b.and_(*(b.fcmp_ordered("==", part, ir.Constant(_PARTS, None)) for part in _split(b, x)))
    mask = ir.IntType(zeros.type.count)
    return b.icmp_unsigned("!=", b.bitcast(zeros, mask), mask(0))


@_gives_slot
def complex_inverse(b: ir.IRBuilder, exact: bool, x: ir.Value) -> ir.Value:
    """1/x for complex lanes."""
    real, imag = _split(b, x)
    norm = b.fadd(b.fmul(real, real), b.fmul(imag, imag))
    return _pair(b, b.fdiv(real, norm), b.fdiv(b.fneg(imag), norm))
