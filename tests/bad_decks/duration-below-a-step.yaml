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
timestep: 5 fs
duration: 1 fs
#> error: deck.yaml:13: duration: this comes to 0 steps. Check its unit and the timestep's.
