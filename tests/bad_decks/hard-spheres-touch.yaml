units: lj
box: {lattice: fcc, species: Ar, density: 1.5, cells: 3}
potential: {type: hard-sphere, parameters: {Ar: {sigma: 1}}}
velocities: 1
timestep: 1
steps: 10
#> error: deck.yaml:2: box.lattice: atom 0 (Ar) and atom 97 (Ar) are 0.980561 sigma apart (atoms count from 0), so their hard cores touch. Lower the density, or raise box.min_distance above sigma.
