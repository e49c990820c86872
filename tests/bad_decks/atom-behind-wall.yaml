box: {lattice: fcc, species: Cu, a: 3.6, cells: 3, periodic: xy}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
external: {type: wall, z: [1, null]}
#> error: deck.yaml:6: external.z: atom 0 (Cu) starts in or behind the wall. Move the wall outwards.
