"""How does a spacecraft get from Europa's L1 to its L2 with no burn?"""

import astro3b as a3

europa = a3.CR3BP.of("jupiter", "europa")
departure = a3.orbits.lyapunov(europa, 1, amplitude_x_km=1900)
arrival = a3.orbits.lyapunov(europa, 2, jacobi=departure.jacobi)

quickest = a3.orbits.connections(departure, arrival)[0]
print(quickest)
quickest.plot().figure.savefig("europa.png")
