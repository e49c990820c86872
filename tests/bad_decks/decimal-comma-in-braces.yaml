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
    Ar: {epsilon: 120 K, sigma: 3,4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:11: potential.parameters.Ar.sigma: a decimal comma splits this value in two. Write 1.5, not 1,5.
