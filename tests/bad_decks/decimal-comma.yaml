box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 5,3
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:5: box.a: expected a length, such as 3.4 Ang, but found '5,3'. Write decimals with a point, not a comma.
