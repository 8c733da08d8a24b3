"""Counts the work in a compiled program. XLA's own count takes each loop to run only once."""

import math
import re
from collections import Counter
from functools import cache
from typing import NamedTuple

COLLECTIVES = ("all-reduce", "all-gather", "all-to-all", "collective-permute", "reduce-scatter")
_COMPUTATION = re.compile(r"^(ENTRY )?(%\S+) \(.*?\{\n(.*?)^\}", re.MULTILINE | re.DOTALL)
_INSTRUCTION = re.compile(r"(%\S+) = (.*?) ([a-z][\w-]*)\((.*)")
_ARRAY = re.compile(r"([a-z]+)(\d*)\[([\d,]*)\]")


class _Instruction(NamedTuple):
    result: str
    opcode: str
    rest: str


def count_work(hlo: str) -> Counter[str]:
    """For one device: `flops` of products and convolutions, `loop_turns` that follow one another,
    and for each of `COLLECTIVES` its calls and its bytes, as `all-reduce` and `all-reduce bytes`.
    """
    found = _COMPUTATION.findall(hlo)
    computations = {
        name: {line[0]: _Instruction(*line[1:]) for line in _INSTRUCTION.findall(body)}
        for _, name, body in found
    }

    @cache
    def work(name: str) -> Counter[str]:
        total, instructions = Counter[str](), computations[name]
        for result, opcode, rest in instructions.values():
            operands = [
                instructions[x].result for x in re.findall(r"%[^\s,)]+", rest.split(")")[0])
            ]
            if opcode in ("dot", "convolution"):
                total["flops"] += 2 * math.prod(_shape(result)) * _summed(opcode, operands, rest)
            elif (kind := opcode.removesuffix("-start")) in COLLECTIVES:
                total += {kind: 1, f"{kind} bytes": _bytes(result)}  # type: ignore[arg-type]
            turns = _turns(rest) if opcode == "while" else 1
            callee = re.search(r"(?:body|calls|to_apply)=(%[^\s,]+)", rest)
            inner = work(callee[1]) if callee else Counter()
            total.update({key: turns * amount for key, amount in inner.items()})
            # Short of a product, a loop is only how the CPU draws random bits or scatters.
            if opcode == "while" and inner["flops"]:
                total["loop_turns"] += turns
        return total

    return work(next(name for entry, name, _ in found if entry))


def _summed(opcode: str, operands: list[str], attributes: str) -> int:
    """How many terms each element of the result adds up."""
    if opcode == "dot":
        axes = _find(r"lhs_contracting_dims=\{([\d,]*)\}", attributes).split(",")
        return math.prod(_shape(operands[0])[int(axis)] for axis in axes if axis)
    labels, kernel = _find(r"dim_labels=\w+_(\w+)->", attributes), _shape(operands[1])
    return math.prod(kernel) // kernel[labels.index("o")]


def _turns(attributes: str) -> int:
    return int(_find(r'"known_trip_count":\{"n":"(\d+)"', attributes))


def _find(pattern: str, text: str) -> str:
    if not (found := re.search(pattern, text)):
        raise ValueError(f"no {pattern} in {text[:200]}")
    return found[1]


def _shape(result: str) -> list[int]:
    return [int(size) for size in _ARRAY.findall(result)[0][2].split(",") if size]


def _bytes(result: str) -> int:
    return sum(
        int(bits or 8) // 8 * math.prod(int(size) for size in sizes.split(",") if size)
        for _, bits, sizes in _ARRAY.findall(result)
    )
