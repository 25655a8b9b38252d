"""What it takes to fly a trajectory on real dates: its corrections, its upkeep, and the fuel for them."""
