box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 5.3
velocities: {temperature: 90}
timestep: 5 fs
steps: 10
#> error: deck.yaml:1: potential: this key is missing. Add it, to give one term, or a list of terms that add.
