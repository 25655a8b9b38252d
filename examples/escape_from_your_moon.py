"""What is the cheapest way off a moon that is not built in?"""

import astro3b as a3

rhea = a3.Body("Rhea", gm_km3_s2=153.94, radius_km=763.5)
system = a3.CR3BP.of("saturn", rhea, distance_km=527_108)

best = a3.escape.minimum(system, neck=2, altitude_km=50)
print(best)
print(f"Two-body escape would take {a3.escape.kepler_mps(system, 50):.1f} m/s.")
best.plot().figure.savefig("rhea.png")
