box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
external: {type: deposit, species: Cu, energy: 1, rate: 1}
#> error: deck.yaml:6: external: deposition needs a surface in the xy plane. Set 'periodic: xy' in the box.
