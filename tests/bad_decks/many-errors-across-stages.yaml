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
stages:
  - {name: a}
  - {steps: 5, thermostat: langevin}
  - {steps: 5, timestep: 2}
#> error: deck.yaml:14: stages.0.steps: this key is missing. Give the number of steps, or a 'duration'.
#> error: deck.yaml:15: stages.1.thermostat: the ensemble is nve, which has no thermostat. Set 'ensemble: nvt', or remove this.
#> error: deck.yaml:16: stages.2.timestep: in metal units 2 means 2 ps, which is far too long. Write '2 fs'.
