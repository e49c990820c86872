box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
external: {type: electric-field, field: [0, 0, 1]}
#> error: deck.yaml:6: external.field: no atom has a charge. Give some, as in 'species: {Na: {charge: 1}}'.
