"""A SIMD vector type for Numba, so that a kernel over many lanes reads like one over a single lane.

Everything here is target-independent LLVM: it becomes AVX-512, AVX2, SSE2 or NEON, with the same
results. Arrays are addressed by flat offset and are not bounds-checked. Integers are unsigned.
Keep widths to powers of two: LLVM splits those into registers, and other widths into scalars.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INT = ir.IntType(32)


class Vector(types.Type):
    """``width`` values of one ``dtype``, held in registers."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def emit_shuffle(builder: Any, vector: Any, picks: Any, second: Any = None) -> Any:
    """Emit a pick of lanes from one vector, or from two end to end."""
    return builder.shuffle_vector(vector, second or vector, ir.Constant(ir.VectorType(_INT, len(picks)), list(picks)))


def _splat(builder: Any, scalar: Any, width: int) -> Any:
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, _INT(0))
    return emit_shuffle(builder, single, [0] * width)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, like: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    return _splat(builder, context.cast(builder, value, kind, like.dtype), like.width)


def emit_address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, element: Any) -> Any:
    """Emit a pointer to an ``element`` that starts at ``array.flat[offset]``."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), element.as_pointer())


def emit_call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    """Emit a call of one of LLVM's intrinsics."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """``array.flat[offset : offset + width]``; the width is a constant."""
    result = Vector(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        element = context.get_value_type(result)
        return builder.load(emit_address(context, builder, array, args[0], args[1], element), align=4)

    return result(array, types.intp, width), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``array.flat[offset : offset + width] = vector``."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], emit_address(context, builder, array, args[0], args[1], args[2].type), align=4)

    return types.void(array, types.intp, vector), emit


@intrinsic(prefer_literal=True)
def tile(_: Any, vector: Any, times: Any) -> Any:
    """The vector repeated a constant number of times, end to end."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return emit_shuffle(builder, args[0], list(range(vector.width)) * times.literal_value)

    return Vector(vector.dtype, vector.width * times.literal_value)(vector, times), emit


@intrinsic(prefer_literal=True)
def zeros(_: Any, width: Any) -> Any:
    """Single-precision zeros; the width is a constant."""
    result = Vector(types.float32, width.literal_value)
    return result(width), lambda context, *_: context.get_value_type(result)(None)


@intrinsic
def convert(_: Any, vector: Any, kind: Any) -> Any:
    """``vector.astype(kind)``, for a wider or narrower kind, or between floats and integers below ``2**31``."""
    old, result = vector.dtype, Vector(kind.dtype, vector.width)
    if isinstance(old, types.Float):
        instruction = "fpext" if isinstance(result.dtype, types.Float) else "fptosi"
    elif isinstance(result.dtype, types.Float):
        instruction = "sitofp"  # AVX2 has no unsigned conversion
    else:
        instruction = "zext" if result.dtype.bitwidth > old.bitwidth else "trunc"

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return getattr(builder, instruction)(args[0], context.get_value_type(result))

    return result(vector, kind), emit


@intrinsic
def absolute(_: Any, vector: Any) -> Any:
    """``numpy.abs``, in single precision."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return emit_call(builder, f"llvm.fabs.v{vector.width}f32", args[0].type, list(args))

    return vector(vector), emit


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, total: Any) -> Any:
    """``left * right + total``, fused where the processor can. Paths must never depend on it."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return emit_call(builder, f"llvm.fmuladd.v{total.width}f32", args[2].type, list(args))

    return total(left, right, total), emit


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """``numpy.where``, without a branch."""
    return chosen(mask, chosen, other), lambda _context, builder, _, args: builder.select(*args)


@intrinsic
def count(_: Any, mask: Any) -> Any:
    """The number of true lanes."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(mask.width))
        return builder.ctpop(builder.zext(bits, context.get_value_type(types.intp)))

    return types.intp(mask), emit


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring ``array.flat[offset]`` into the cache."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = emit_address(context, builder, array, args[0], args[1], ir.IntType(8))
        emit_call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, _INT(0), _INT(3), _INT(1)])

    return types.void(array, types.intp), emit


def _define(function: Any, on_integers: str | None, on_floats: str | None = None, compares: bool = False) -> None:
    """Give vectors an operator, whose right side is a vector or a scalar for every lane."""

    @type_callable(function)
    def _type(_: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            if not isinstance(left, Vector) or not (left == right or isinstance(right, types.Number)):
                return None
            return Vector(types.boolean, left.width) if compares else left

        return typer

    @lower_builtin(function, Vector, Vector)
    @lower_builtin(function, Vector, types.Number)
    def _emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = signature.args
        operands = args[0], _as_vector(context, builder, args[1], right, left)
        floating = isinstance(left.dtype, types.Float)
        instruction = on_floats if floating else on_integers
        if compares:
            return (builder.fcmp_ordered if floating else builder.icmp_unsigned)(instruction, *operands)
        return getattr(builder, str(instruction))(*operands)


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
_define(operator.lt, "<", "<", compares=True)
_define(operator.gt, ">", ">", compares=True)
_define(operator.eq, "==", "==", compares=True)
