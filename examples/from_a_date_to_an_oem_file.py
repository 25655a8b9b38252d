"""What does it cost to leave a 250 km orbit for the Moon in May 2028, and what do I hand to GMAT or STK?"""

import astro3b as a3

leo = a3.transfers.Parking("earth", 250, inclination_deg=28.5)
real = a3.ephemeris.between(leo, a3.transfers.Parking("moon", 100), max_days=4, depart="2028-05", effort=0.1)
print(real)
real.save("to_the_moon.oem", name="PATHFINDER")
real.plot().figure.savefig("to_the_moon.png")
