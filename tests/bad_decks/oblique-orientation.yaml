box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 5.3
  orient: [[1, 0, 0], [1, 1, 0], [0, 0, 1]]
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:6: box.orient: the directions must be perpendicular, such as [1, -1, 0], [1, 1, -2], [1, 1, 1].
