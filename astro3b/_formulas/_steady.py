"""The part of a formula that does not depend on time."""

from dataclasses import replace
from typing import Any

from ._formula import BINARY, Formula, operands
from ._tracing import trace_own


def steady_part(formula: Formula) -> Formula | None:
    """The terms of its outputs that do not use the time, if there are any: a·x for (a + b cos t)·x."""

    def steady(time: Any, state: Any) -> list[Any]:
        whole = replace(formula, outputs=tuple(range(len(formula.instructions)))).apply(time, state)
        timed: set[int] = set()
        parts: list[Any] = []  # None where there is no such term
        for number, instruction in enumerate(formula.instructions):
            name, acted_on = instruction[0], operands(instruction)
            if name == "time" or not timed.isdisjoint(acted_on):
                timed.add(number)
            known = [parts[operand] for operand in acted_on]
            if number not in timed:
                parts.append(whole[number])
            elif name in ("add", "subtract") and any(part is not None for part in known):
                parts.append(BINARY[name](*(0.0 if part is None else part for part in known)))
            elif name == "multiply" or (name == "divide" and acted_on[1] not in timed):
                parts.append(None if any(part is None for part in known) else BINARY[name](*known))
            else:
                parts.append(None)
        return [0.0 if parts[output] is None else parts[output] for output in formula.outputs]

    found = trace_own(steady, formula.size)
    return None if found.instructions == (("constant", 0.0),) else found
