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
steps: 10
#> error: deck.yaml:1: timestep: this key is missing. Add it, as in 'timestep: 2 fs'.
