box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 5.3
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 2
steps: 10
#> error: deck.yaml:12: timestep: in metal units 2 means 2 ps, which is far too long. Write '2 fs'.
