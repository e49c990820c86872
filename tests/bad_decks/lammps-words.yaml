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
dt: 5 fs
run: 10
thermo: 100
#> error: deck.yaml:12: dt: unknown key. Did you mean 'timestep'?
#> error: deck.yaml:13: run: unknown key. Did you mean 'steps'?
#> error: deck.yaml:14: thermo: unknown key. Did you mean 'output'?
