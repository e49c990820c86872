box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
external: {type: deform, axis: z, rate: -1 /fs}
#> error: deck.yaml:6: external.rate: the cell would shrink to nothing within the stage. Shorten it, or lower this.
