"""What does it cost to go from an orbit about the Earth's L1 to one about Jupiter's L2?"""

import astro3b as a3

departure = a3.orbits.lyapunov(a3.CR3BP.of("sun", "earth"), 1, amplitude_x_km=2e5)
arrival = a3.orbits.lyapunov(a3.CR3BP.of("sun", "jupiter"), 2, amplitude_x_km=6e6)

design = a3.transfers.between_planets(departure, arrival, periapses=1)
print(design)
design.plot().figure.savefig("jupiter.png")
