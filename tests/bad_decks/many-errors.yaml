box:
  lattice: fccc
  species: Ar
  cells: [2, 2, 2]
  a: 5.3
velocities: {temprature: 90}
potential:
  type: lennard-jones
  cutoff: -8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: ten
#> error: deck.yaml:2: box.lattice: unknown choice 'fccc'. Did you mean 'fcc'? Choose from: hcp, sc, bcc, fcc, diamond, rocksalt, zincblende, cesium-chloride.
#> error: deck.yaml:6: velocities.temprature: unknown key. Did you mean 'temperature'?
#> error: deck.yaml:9: potential.cutoff: must be above 0, but is '-8.5'.
#> error: deck.yaml:13: steps: expected a whole number, but found 'ten'.
