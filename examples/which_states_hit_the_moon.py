"""Which of 100,000 dispersed states hit the Moon, and when?"""

import numpy as np

import astro3b as a3

em = a3.CR3BP.of("earth", "moon")
spread = em.from_km([100, 100, 100, 0.01, 0.01, 0.01])  # km and km/s
states = [0.84, 0, 0, 0.1, 0.05, 0] + spread * np.random.default_rng(0).normal(size=(100_000, 6))

flight = a3.propagate(em, states, 30 / em.time_days, events=[a3.Impact("moon")])
hit = flight.status == a3.Status.IMPACT
print(f"{hit.mean():.1%} hit within 30 days, the first after {flight.time[hit].min() * em.time_days:.1f}.")
