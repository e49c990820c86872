units: lj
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
    Ar: {epsilon: 1, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:13: timestep: with 'units: lj' values are plain numbers. Remove 'fs', or change units.
