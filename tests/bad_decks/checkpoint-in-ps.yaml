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
output: {checkpoint: 5 ps}
#> error: deck.yaml:14: output.checkpoint: expected a number of steps, or a wall time such as 15 min or 01:00:00, but found '5 ps'.
