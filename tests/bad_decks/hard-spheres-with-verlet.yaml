units: lj
box: {lattice: fcc, species: Ar, density: 0.5, cells: 3}
potential: {type: hard-sphere, parameters: {Ar: {sigma: 1}}}
velocities: 1
timestep: 1
steps: 10
integrator: verlet
#> error: deck.yaml:7: integrator: a hard potential has no forces to integrate. Remove this key.
