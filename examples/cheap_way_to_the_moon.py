"""What does a ballistic capture by the Moon cost from a 400 km orbit, beside a Hohmann transfer?"""

import astro3b as a3

design = a3.transfers.to_moon_through_lcs(parking_km=400)
print(design)

altitude = design.facts["perilune_altitude_km"]
ours = design.total_delta_v_mps + design.facts["to_circularise_mps"]
hohmann = sum(a3.transfers.hohmann_to_moon_mps(400, altitude))
print(f"Into a circular orbit at {altitude:,.0f} km: {ours:.0f} m/s, against Hohmann's {hohmann:.0f} m/s.")
design.plot().figure.savefig("transfer.png")
