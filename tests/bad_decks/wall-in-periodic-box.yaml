box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
external: {type: wall, z: [-1, 20]}
#> error: deck.yaml:6: external.z: a wall needs an open direction. Leave this one out of box.periodic.
