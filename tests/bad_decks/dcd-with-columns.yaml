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
output:
  trajectory: {format: dcd, columns: [forces]}
#> error: deck.yaml:15: output.trajectory.columns: a DCD file holds only positions. Remove this key, or use 'format: xyz'.
