"""Table lookups for every lane of a vector, which take most of the time of the simulators that step lanes.

They use scalar loads and shuffles, since gather instructions are no faster, and not everywhere.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.jit import inlined
from wismc_dist.model.compiled.path_tables import WIDTH
from wismc_dist.model.compiled.processor import PERMUTE, REGISTER
from wismc_dist.model.compiled.vectors import Vector, emit_address, emit_call, emit_shuffle, load, where

_INT, _ROW = ir.IntType(32), ir.VectorType(ir.FloatType(), 4)
_EDGES = ir.VectorType(ir.FloatType(), WIDTH)


def _loads(context: Any, builder: Any, kind: Any, array: Any, offsets: Any, element: Any) -> list[Any]:
    """Load one ``element`` for each lane."""
    lanes = (builder.extract_element(offsets, _INT(lane)) for lane in range(offsets.type.count))
    places = (emit_address(context, builder, kind, array, builder.zext(at, ir.IntType(64)), element) for at in lanes)
    return [builder.load(place, align=4) for place in places]


def _joined(builder: Any, parts: list[Any]) -> Any:
    """Put vectors end to end."""
    while len(parts) > 1:
        picks = range(2 * parts[0].type.count)
        parts = [emit_shuffle(builder, low, picks, high) for low, high in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _columns(builder: Any, rows: list[Any]) -> list[Any]:
    """Turn a register's worth of rows into three columns. No shuffle crosses 128 bits, which would be slower."""

    def mix(left: Any, right: Any, *picks: int) -> Any:  # in each four lanes: 0 to 3 are the left's, 4 to 7 the right's
        lanes = [start + pick % 4 + REGISTER * (pick // 4) for start in range(0, REGISTER, 4) for pick in picks]
        return emit_shuffle(builder, left, lanes, right)

    a, b, c, d = (_joined(builder, rows[at::4]) for at in range(4))
    low, high = ([mix(a, b, *picks), mix(c, d, *picks)] for picks in ((0, 4, 1, 5), (2, 6, 3, 7)))
    return [mix(low[0], low[1], 0, 1, 4, 5), mix(low[0], low[1], 2, 3, 6, 7), mix(high[0], high[1], 0, 1, 4, 5)]


@intrinsic
def gather(_: Any, array: Any, offsets: Any) -> Any:
    """``array.flat[offsets]``."""
    result = Vector(array.dtype, offsets.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        vector = context.get_value_type(result)(ir.Undefined)
        for lane, value in enumerate(_loads(context, builder, array, args[0], args[1], vector.type.element)):
            vector = builder.insert_element(vector, value, _INT(lane))
        return vector

    return result(array, offsets), emit


@intrinsic
def gather_rows(_: Any, array: Any, rows: Any) -> Any:
    """The columns of ``array[rows]``, at one load a lane. A row holds an integer, two floats and a gap."""
    floats = Vector(types.float32, rows.width)
    result = types.Tuple([rows, floats, floats])

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        loaded = _loads(context, builder, array, args[0], builder.shl(args[1], args[1].type([2] * rows.width)), _ROW)
        registers = (_columns(builder, loaded[at : at + REGISTER]) for at in range(0, rows.width, REGISTER))
        first, *rest = (_joined(builder, list(column)) for column in zip(*registers, strict=True))
        return context.make_tuple(builder, result, [builder.bitcast(first, args[1].type), *rest])

    return result(array, rows), emit


@intrinsic
def _count_below(_: Any, edges: Any, offsets: Any, values: Any) -> Any:
    """Count, for each lane, how many of ``edges.flat[offset : offset + WIDTH]`` lie below its value."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        counts = args[1].type(ir.Undefined)
        for lane, row in enumerate(_loads(context, builder, edges, args[0], args[1], _EDGES)):
            below = builder.fcmp_ordered("<", row, emit_shuffle(builder, args[2], [lane] * WIDTH))
            found = builder.ctpop(builder.zext(builder.bitcast(below, ir.IntType(WIDTH)), _INT))
            counts = builder.insert_element(counts, found, _INT(lane))
        return counts

    return offsets(edges, offsets, values), emit


@inlined
def quantile_of(cumulative: Floats, rows: Any, chances: Any) -> Any:
    """Count, for each lane, how many entries in its row of ``cumulative`` lie below its chance."""
    width = cumulative.shape[1]
    found = _count_below(cumulative, rows * width, chances)
    for done in range(WIDTH, width, WIDTH):
        found = found + _count_below(cumulative, rows * width + done, chances)
    return found


@intrinsic
def _permute(_: Any, table: Any, offsets: Any) -> Any:
    """``table[offsets % REGISTER]``, for a table that fills one register."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        parts = (emit_shuffle(builder, args[1], range(at, at + REGISTER)) for at in range(0, offsets.width, REGISTER))
        return _joined(builder, [emit_call(builder, PERMUTE, args[0].type, [args[0], part]) for part in parts])

    return Vector(table.dtype, offsets.width)(table, offsets), emit


@inlined
def _look_up_in_registers(table: Floats, offsets: Any) -> Any:
    found = _permute(load(table, 0, REGISTER), offsets)
    for start in range(REGISTER, len(table), REGISTER):
        found = where(offsets < start, found, _permute(load(table, start, REGISTER), offsets))
    return found


look_up = _look_up_in_registers if PERMUTE else gather  # for a short table of floats, padded to whole registers
