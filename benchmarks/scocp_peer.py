"""scocp's own example of a free time, run in its own environment. Its argument is the problem and settings, as JSON."""

import json
import sys
import time

import numpy as np
import scocp

given = json.loads(sys.argv[1])
mu, nodes, tol = given["mu"], given["nodes"], given["tol"]
start, end = np.array(given["start"]), np.array(given["end"])
began = time.perf_counter()

# Its guess is a blend of the two orbits, each flown for its own period. Ours is given none.
coast = scocp.ScipyIntegrator(6, 3, scocp.rhs_cr3bp, scocp.rhs_cr3bp_stm, method="DOP853", args=(mu,))
periods = given["periods"]
first, last = (
    coast.solve([0, period], state, t_eval=np.linspace(0, period, nodes))[1]
    for state, period in zip((start, end), periods, strict=True)
)
shares = np.linspace(0, 1, nodes)
duration = np.mean(periods)
states = np.column_stack([first + shares[:, None] * (last - first), np.zeros(nodes), shares * duration])
controls = np.tile([0.0, 0.0, 0.0, duration], (nodes - 1, 1))

integrator = scocp.ScipyIntegrator(
    nx=8,
    nu=4,
    nv=1,
    rhs=scocp.control_rhs_cr3bp_logmass_freetf,
    rhs_stm=scocp.control_rhs_cr3bp_logmass_freetf_stm,
    impulsive=False,
    args=((mu, given["exhaust_speed"]), [0.0, 0.0, 0.0, 1.0, 0.0]),
    method="DOP853",
    reltol=tol,
    abstol=tol,
)
dilations = [0.01 * duration, 10 * duration]
problem = scocp.FreeTimeContinuousRdvLogMass(
    np.append(start, 0.0),
    end,
    given["thrust"],
    given["times"],
    dilations,
    nodes,
    integrator,
    shares,
    augment_Gamma=True,
    weight=given["weight"],
)
solver = scocp.SCvxStar(problem, tol_opt=given["tol_opt"], tol_feas=given["tol_feas"])
solution = solver.solve(states, controls, np.zeros((nodes - 1, 1)), maxiter=200, verbose=False)
found = {"mass_ratio": float(np.exp(solution.x[-1, 6])), "status": solution.summary_dict["status"]}
print(json.dumps(found | {"seconds": time.perf_counter() - began}))
