"""With the Sun's pull, which states on a section will pass L1 and reach the Moon?"""

import astro3b as a3

model = a3.Bicircular.of("earth", "moon", sun_phase=1.0)
at_l1 = model.hamiltonian([*model.libration_point(1), 0, 0, 0])
section = a3.Section(model, y=0.0, energy=at_l1 + 0.01, direction=-1)

curve = a3.lcs.transit_boundary(section, neck=1)
print(curve)
curve.plot().figure.savefig("transit.png")
