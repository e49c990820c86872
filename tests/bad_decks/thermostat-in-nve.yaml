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
steps: 10
thermostat: {temperature: 90}
#> error: deck.yaml:14: thermostat: the ensemble is nve, which has no thermostat. Set 'ensemble: nvt', or remove this.
