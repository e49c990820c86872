box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 5.3
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 120 K, sigma: 3.4}
timestep: 5 fs
steps: 10
ensemble: nvt
#> error: deck.yaml:13: ensemble: nvt needs a temperature, as in 'thermostat: {temperature: 300}'.
