box:
  lattice: fcc
  species: Ar
  cells: [2 2 2]
  a: 5.3
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:4: box.cells: expected a list of 3, such as [6, 6, 6], but found 1 item(s). Put commas between them.
