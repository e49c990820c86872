seed: 1
box: {random: {Ar: 2}, size: 5, min_distance: 4.9}
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:2: box.min_distance: only 1 of 2 atoms fit at random 4.9 apart. Lower it to 3.37 or less, enlarge the box, or start from a lattice.
