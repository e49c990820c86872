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
timestep: 5 K
steps: 10
#> error: deck.yaml:12: timestep: expected a time, such as 2 fs, but found '5 K'. Its unit has the wrong dimension.
