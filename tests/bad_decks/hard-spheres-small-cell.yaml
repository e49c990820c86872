units: lj
box: {lattice: fcc, species: Ar, density: 0.8, cells: 1}
potential: {type: hard-sphere, parameters: {Ar: {sigma: 1}}}
velocities: 1
timestep: 1
steps: 10
#> error: deck.yaml:2: box.lattice: event-driven dynamics needs a cell over twice as wide as 1 sigma. Enlarge the box.
