from .._base._arrays import Floats, Ints

def fly(
    constants: tuple[Floats, Floats],
    ephemeris: None,
    events: Floats,
    tol: float,
    max_steps: float,
    dense: bool,
    cancel: Ints,
    first: int,
    states: Floats,
    t0: Floats,
    duration: Floats,
    final: Floats,
    time: Floats,
    status: Ints,
    stm: Floats | None,
) -> list[tuple[Floats, Floats, Ints]]: ...
def outputs(program: Floats, parameters: Floats, states: Floats, times: Floats) -> Floats: ...
