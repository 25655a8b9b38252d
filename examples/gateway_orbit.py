"""What is the 9:2 NRHO, and where does a spacecraft drift if it leaves it?"""

import astro3b as a3

nrho = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, branch="south", resonance="9:2")
print(nrho)

tube = nrho.manifold("unstable", count=40)
print(tube)
tube.plot().figure.savefig("nrho-departures.png")
