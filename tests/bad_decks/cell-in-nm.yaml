box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 0.53
velocities: {temperature: 90}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
#> error: deck.yaml:7: potential: each atom would have about 1.1e+05 neighbours within 9.86 (cutoff plus skin), and the limit is 50,000. Check the units of the cutoff and of the box.
