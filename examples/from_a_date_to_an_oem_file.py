"""What does it cost to leave a 250 km orbit for the Moon in May 2028, and what do I hand to GMAT or STK?"""

import astro3b as a3

real = a3.ephemeris.to_moon("2028-05", parking_km=250, lunar_km=100, max_days=35, inclination_deg=28.5, effort=0.1)
print(real)
real.save("to_the_moon.oem", name="PATHFINDER")
real.plot().figure.savefig("to_the_moon.png")
