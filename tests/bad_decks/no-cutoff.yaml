box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 5.3
velocities: {temperature: 90}
potential:
  type: lennard-jones
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:7: potential.cutoff: this key is missing. Add it: the distance beyond which atoms do not interact.
