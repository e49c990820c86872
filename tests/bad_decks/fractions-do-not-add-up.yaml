box:
  lattice: fcc
  fractions: {Ar: 0.5, Kr: 0.4}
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
#> error: deck.yaml:3: box.fractions: these add up to 0.9. Make them add up to 1.
