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
output: {trajectory: false}
stages:
  - output: {trajectory: 5}
#> error: deck.yaml:16: stages.0.output.trajectory: the top level turns this file off. Turn it on there, and off in the other stages.
