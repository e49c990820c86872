box:
  lattice: fcc
  species: Argon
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
#> error: deck.yaml:3: box.species: 'Argon' is not an element. Did you mean 'Ar'? If not, give its mass, as in 'species: {Argon: {mass: 40}}'.
